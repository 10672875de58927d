/** Child processes that this process owns. */
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

/** On Linux the kernel sees to it, even if this process is killed and runs no handler. */
const DIE_WITH_PARENT = existsSync("/usr/bin/setpriv")
  ? ["/usr/bin/setpriv", "--pdeathsig=KILL", "--"]
  : [];

// Each daemon has a listener that kills it on exit.
process.setMaxListeners(0);

export class Daemon {
  readonly logFile: string;
  readonly #argv: readonly string[];
  #child: ChildProcess | undefined;
  #exited: Promise<number | null> = Promise.resolve(null);

  private constructor(argv: readonly string[], logFile: string) {
    this.#argv = argv;
    this.logFile = logFile;
  }

  static spawn(argv: readonly string[], logFile: string): Daemon {
    const daemon = new Daemon(argv, logFile);
    daemon.start();
    return daemon;
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  get log(): string {
    return readFileSync(this.logFile, "utf8");
  }

  start(): void {
    const [program = "", ...args] = [...DIE_WITH_PARENT, ...this.#argv];
    const log = openSync(this.logFile, "a");
    const child = spawn(program, args, { stdio: ["pipe", log, log] });
    closeSync(log);
    const kill = (): void => void child.kill("SIGKILL");
    process.on("exit", kill);
    this.#child = child;
    this.#exited = new Promise<number | null>((resolve) =>
      child.on("exit", resolve).on("error", () => resolve(null)),
    ).finally(() => {
      process.off("exit", kill);
      this.#child = undefined;
    });
  }

  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal);
  }

  /** Resolves to the exit code. */
  stop(signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> {
    this.signal(signal);
    return this.#exited;
  }

  /** Polls until `check` resolves to true. Fails, with the end of the log, if the process dies first. */
  async until(
    what: string,
    check: () => Promise<boolean> | boolean,
    timeoutMs = 90_000,
  ): Promise<void> {
    const deadlineMs = Date.now() + timeoutMs;
    while (
      !(await Promise.resolve()
        .then(check)
        .catch(() => false))
    ) {
      if (!this.#child || Date.now() > deadlineMs)
        throw new Error(`gave up waiting for ${what}:\n${this.log.slice(-3000)}`);
      await sleep(50);
    }
  }
}

/** Resolves to standard output. */
export async function run(
  [program = "", ...args]: readonly string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv; signal?: AbortSignal } = {},
): Promise<string> {
  return (await promisify(execFile)(program, args, { ...options, maxBuffer: 256 * 1024 * 1024 }))
    .stdout;
}

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}
