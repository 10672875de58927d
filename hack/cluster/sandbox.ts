/**
 * Network, mount and process namespaces for a cluster with a node. The network has no route out,
 * and when the first process ends the kernel takes every container and mount with it.
 */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { Daemon, run } from "./daemon.ts";
import { Relay } from "./relay.ts";

export const NODE_ADDRESS = "10.88.0.1";
export const POD_SUBNET = "10.88.0.0/16";
export const SERVICE_SUBNET = "10.96.0.0/24";
export const KUBERNETES_SERVICE_ADDRESS = "10.96.0.1";
export const BRIDGE = "cni0";
export const CNI_FOLDER = "/usr/lib/cni";

const PACKAGES =
  "containerd runc containernetworking-plugins buildah busybox-static iptables iproute2";
/** The kubelet insists on these machine-wide values, so it is shown files that hold them. */
const SYSCTLS = { "vm/overcommit_memory": 1, "kernel/panic": 10, "kernel/panic_on_oops": 1 };

export function findProgram(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

function checkMachine(): void {
  const programs = [
    "containerd",
    "runc",
    "buildah",
    "busybox",
    "iptables",
    "ip",
    "unshare",
    "nsenter",
  ];
  if (process.getuid?.() !== 0)
    throw new Error("a cluster with a node needs Linux and root; run this with sudo");
  if (!programs.every(findProgram) || !existsSync(join(CNI_FOLDER, "bridge"))) {
    throw new Error(`a cluster with a node needs: apt-get install ${PACKAGES}`);
  }
}

export class Sandbox {
  readonly #folder: string;
  readonly #holder: Daemon;
  readonly #relays: Relay[] = [];
  #initPid = "";

  private constructor(folder: string, holder: Daemon) {
    this.#folder = folder;
    this.#holder = holder;
  }

  static async create(folder: string): Promise<Sandbox> {
    checkMachine();
    // The shell reaps orphans, and ends when its input does, which is when this process ends.
    const unshare = [
      "unshare",
      "--net",
      "--mount",
      "--pid",
      "--fork",
      "--mount-proc",
      "--kill-child",
    ];
    const holder = Daemon.spawn(
      [...unshare, "sh", "-c", "echo ready; cat; true"],
      join(folder, "sandbox.log"),
    );
    const sandbox = new Sandbox(folder, holder);
    await sandbox.#prepare();
    return sandbox;
  }

  /** The command line that runs `argv` inside. */
  wrap(argv: readonly string[]): string[] {
    return ["nsenter", "--target", this.#initPid, "--net", "--mount", "--pid", ...argv];
  }

  /** The same, but in its network alone. There a signal reaches `argv` itself, and it does not end with the rest. */
  wrapInNetwork(argv: readonly string[]): string[] {
    return ["nsenter", "--target", this.#initPid, "--net", ...argv];
  }

  /** Makes a port inside answer at the same port of the machine's loopback. */
  async expose(port: number): Promise<void> {
    const path = join(this.#folder, `${port}.sock`);
    const script = join(import.meta.dirname, "sandbox-relay.ts");
    const tsx = join(import.meta.dirname, "../../node_modules/tsx/dist/loader.mjs");
    const inner = Daemon.spawn(
      this.wrap([process.execPath, "--import", tsx, script, path, String(port)]),
      `${path}.log`,
    );
    await inner.until("the relay", () => existsSync(path));
    const outer = new Relay({ path });
    this.#relays.push(outer);
    await outer.listen({ host: "127.0.0.1", port });
  }

  async destroy(): Promise<void> {
    await Promise.all(this.#relays.map((relay) => relay.close()));
    // `unshare` waits for its child, which is gone only when every process inside is.
    if (this.#holder.pid !== undefined && this.#initPid)
      process.kill(Number(this.#initPid), "SIGKILL");
    await this.#holder.stop("SIGCONT");
  }

  async #prepare(): Promise<void> {
    const holder = this.#holder;
    await holder.until("the namespaces", () => holder.log.includes("ready"));
    this.#initPid = readFileSync(
      `/proc/${holder.pid ?? 0}/task/${holder.pid ?? 0}/children`,
      "utf8",
    ).trim();
    const commands = [
      "ip link set lo up",
      `ip link add ${BRIDGE} address 02:00:00:00:00:01 type bridge`,
      `ip address add ${NODE_ADDRESS}/16 dev ${BRIDGE}`,
      `ip link set ${BRIDGE} up`,
    ].map((line) => line.split(" "));
    for (const target of ["/run", "/var/lib", "/var/log"]) {
      mkdirSync(join(this.#folder, "root", target), { recursive: true });
      commands.push(["mount", "--bind", join(this.#folder, "root", target), target]);
    }
    for (const [name, value] of Object.entries(SYSCTLS)) {
      const file = join(this.#folder, name.replace("/", "."));
      writeFileSync(file, `${value}\n`);
      commands.push(["mount", "--bind", file, `/proc/sys/${name}`]);
    }
    for (const command of commands) await run(this.wrap(command));
  }
}
