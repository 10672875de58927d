/** A real etcd, kube-apiserver and kube-controller-manager, with their state in a scratch folder. */
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CUSTOM_RESOURCES, type CustomResource } from "../../src/api/crd.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { HttpTransport } from "../../src/kube/http-transport.ts";
import { readText } from "../../src/kube/transport.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import { binary, type ProgramName } from "./binaries.ts";
import { Daemon, freePorts, run } from "./daemon.ts";
import { frontProxyFlags } from "./front-proxy.ts";
import { KUBERNETES_SERVICE_ADDRESS, NODE_ADDRESS, Sandbox, SERVICE_SUBNET } from "./sandbox.ts";

export interface ControlPlaneOptions {
  /** Put it in namespaces of its own, as a node needs. */
  readonly sandboxed?: boolean;
  /** Only the admission plugins that Kubernetes turns on by itself. */
  readonly defaultAdmission?: boolean;
  readonly apiServerFlags?: readonly string[];
  readonly managerFlags?: readonly string[];
}

export function flags(values: Record<string, string | number | boolean>): string[] {
  return Object.entries(values).map(([name, value]) => `--${name}=${String(value)}`);
}

export class ControlPlane {
  readonly folder = mkdtempSync(join(tmpdir(), "tenpu-cluster-"));
  readonly kubeconfig = join(this.folder, "kubeconfig");
  readonly daemons = new Map<string, Daemon>();
  readonly port: number;
  readonly etcdUrl: string;
  /** With every permission. */
  readonly client: KubeClient;
  readonly transport: HttpTransport;
  sandbox: Sandbox | undefined;
  readonly #token = randomBytes(24).toString("hex");
  readonly #certificate: string;

  private constructor(port: number, etcdPort: number, certificate: string) {
    this.port = port;
    this.etcdUrl = `http://127.0.0.1:${etcdPort}`;
    this.#certificate = certificate;
    const credentials = {
      headers: { authorization: `Bearer ${this.#token}` },
      tls: { ca: certificate },
    };
    const connection = {
      server: `https://127.0.0.1:${port}`,
      namespace: "default",
      credentials: () => Promise.resolve(credentials),
    };
    this.transport = new HttpTransport(connection, systemClock);
    this.client = new KubeClient({ transport: this.transport, clock: systemClock });
  }

  static async start(options: ControlPlaneOptions = {}): Promise<ControlPlane> {
    for (const name of ["etcd", "kube-apiserver", "kube-controller-manager", "kubectl"] as const)
      binary(name);
    const [port = 0, etcdPort = 0, peerPort = 0] = await freePorts(3);
    const { cert, key } = await selfSign(
      ["127.0.0.1", NODE_ADDRESS, KUBERNETES_SERVICE_ADDRESS],
      Date.now(),
    );
    const plane = new ControlPlane(port, etcdPort, cert);
    try {
      if (options.sandboxed) plane.sandbox = await Sandbox.create(plane.folder);
      await plane.sandbox?.expose(port);
      await plane.#launch(key, `http://127.0.0.1:${peerPort}`, options);
      return plane;
    } catch (error) {
      await plane.stop();
      throw error;
    }
  }

  /** Writes a file into the scratch folder and returns its path. */
  file(name: string, content: string | object): string {
    const path = join(this.folder, name);
    writeFileSync(path, typeof content === "string" ? content : JSON.stringify(content), {
      mode: 0o600,
    });
    return path;
  }

  writeKubeconfig(name: string, user: object = { token: this.#token }, port = this.port): string {
    const cluster = {
      server: `https://127.0.0.1:${port}`,
      "certificate-authority-data": btoa(this.#certificate),
    };
    return this.file(name, {
      apiVersion: "v1",
      kind: "Config",
      "current-context": "test",
      clusters: [{ name: "test", cluster }],
      users: [{ name: "test", user }],
      contexts: [{ name: "test", context: { cluster: "test", user: "test" } }],
    });
  }

  /** Starts a process that ends with the cluster. */
  spawn(name: string, argv: readonly string[]): Daemon {
    const daemon = Daemon.spawn(this.sandbox?.wrap(argv) ?? argv, join(this.folder, `${name}.log`));
    this.daemons.set(name, daemon);
    return daemon;
  }

  kubectl(...args: string[]): Promise<string> {
    return run([
      binary("kubectl"),
      ...flags({ kubeconfig: this.kubeconfig, "cache-dir": join(this.folder, "kubectl") }),
      ...args,
    ]);
  }

  /** The body of a GET. Rejects unless the status is 200. */
  async fetch(path: string): Promise<string> {
    const { status, body } = await this.transport.send(
      { method: "GET", path },
      AbortSignal.timeout(10_000),
    );
    const text = await readText(body);
    if (status !== 200) throw new Error(`GET ${path}: ${status} ${text}`);
    return text;
  }

  async installCrds(): Promise<void> {
    await this.kubectl("apply", "--server-side", "-f", join(import.meta.dirname, "../../crds"));
    const served = ({ resource }: CustomResource): Promise<string> =>
      this.fetch(`/apis/${resource.apiVersion}/${resource.plural}`);
    await this.daemons
      .get("kube-apiserver")
      ?.until("the CRDs", async () => Boolean(await Promise.all(CUSTOM_RESOURCES.map(served))));
  }

  async stop(): Promise<void> {
    await this.transport.close();
    await this.sandbox?.destroy();
    await Promise.all([...this.daemons.values()].map((daemon) => daemon.stop()));
    rmSync(this.folder, { recursive: true, force: true });
  }

  async #launch(tlsKey: string, peerUrl: string, options: ControlPlaneOptions): Promise<void> {
    const { apiServerFlags = [], managerFlags = [] } = options;
    const start = (name: ProgramName, ...args: string[]): Daemon =>
      this.spawn(name, [binary(name), ...args]);
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const signingKey = this.file(
      "service-account.key",
      privateKey.export({ type: "pkcs1", format: "pem" }).toString(),
    );
    const certificate = this.file("tls.crt", this.#certificate);
    this.writeKubeconfig("kubeconfig");
    const etcd = flags({
      "data-dir": join(this.folder, "etcd"),
      "unsafe-no-fsync": true,
      "listen-client-urls": this.etcdUrl,
      "advertise-client-urls": this.etcdUrl,
      "listen-peer-urls": peerUrl,
      "initial-advertise-peer-urls": peerUrl,
      "initial-cluster": `default=${peerUrl}`,
    });
    start("etcd", ...etcd);
    const api = flags({
      "etcd-servers": this.etcdUrl,
      "bind-address": this.sandbox ? "0.0.0.0" : "127.0.0.1",
      "advertise-address": "127.0.0.1",
      "secure-port": this.port,
      "endpoint-reconciler-type": "none",
      "tls-cert-file": certificate,
      "tls-private-key-file": this.file("tls.key", tlsKey),
      "token-auth-file": this.file("tokens.csv", `${this.#token},admin,admin,system:masters\n`),
      "authorization-mode": "RBAC",
      // OpenShift has it on, and it asks more of the operator's roles.
      ...(!options.defaultAdmission && {
        "enable-admission-plugins": "OwnerReferencesPermissionEnforcement",
      }),
      "service-account-issuer": "https://kubernetes.default.svc",
      "service-account-key-file": signingKey,
      "service-account-signing-key-file": signingKey,
      "service-cluster-ip-range": SERVICE_SUBNET,
      "kubelet-preferred-address-types": "InternalIP",
      // With no kube-proxy, a webhook's Service has to be resolved to its pods.
      "enable-aggregator-routing": true,
      ...(await frontProxyFlags(this.folder)),
    });
    await start("kube-apiserver", ...api, ...apiServerFlags).until(
      "the API server",
      async () => (await this.fetch("/readyz")) === "ok",
    );
    const manager = flags({
      kubeconfig: this.kubeconfig,
      "leader-elect": false,
      "secure-port": 0,
      "service-account-private-key-file": signingKey,
      "root-ca-file": certificate,
      "flex-volume-plugin-dir": join(this.folder, "plugins"),
    });
    await start("kube-controller-manager", ...manager, ...managerFlags).until(
      "the default ServiceAccount",
      async () => Boolean(await this.fetch("/api/v1/namespaces/default/serviceaccounts/default")),
    );
  }
}
