/** A server from Debian's packages, with its state in a scratch folder. */
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { selfSign } from "../../src/operator/certificate.ts";
import { Daemon } from "../cluster/daemon.ts";
import { findProgram, type Sandbox } from "../cluster/sandbox.ts";

export function requireProgram(program: string, debianPackage: string): string {
  const path = program.startsWith("/") ? program : findProgram(program);
  if (path && existsSync(path)) return path;
  throw new Error(`${program} is missing; install it with: apt-get install ${debianPackage}`);
}

export class Server {
  readonly folder: string;
  /** Inside a sandbox, pods must reach it too. */
  readonly address: string;
  /** In PEM. It is its own authority. */
  certificate = "";
  readonly #sandbox: Sandbox | undefined;
  readonly #daemons: Daemon[] = [];
  #main:
    { daemon: Daemon; ready: () => boolean | Promise<boolean>; signal: NodeJS.Signals } | undefined;

  private constructor(folder: string, sandbox: Sandbox | undefined) {
    this.folder = folder;
    this.#sandbox = sandbox;
    this.address = sandbox ? "0.0.0.0" : "127.0.0.1";
  }

  static create(sandbox?: Sandbox): Server {
    const folder = mkdtempSync(join(tmpdir(), "tenpu-server-"));
    chmodSync(folder, 0o755);
    return new Server(folder, sandbox);
  }

  file(name: string, content: string): string {
    writeFileSync(join(this.folder, name), content, { mode: 0o600 });
    return join(this.folder, name);
  }

  async makeCertificate(): Promise<{ cert: string; key: string }> {
    const { cert, key } = await selfSign(["localhost"], Date.now());
    this.certificate = cert;
    return { cert: this.file("tls.crt", cert), key: this.file("tls.key", key) };
  }

  spawn(argv: readonly string[]): Daemon {
    const daemon = Daemon.spawn(
      this.#sandbox?.wrapInNetwork(argv) ?? argv,
      join(this.folder, `${this.#daemons.length}.log`),
    );
    this.#daemons.push(daemon);
    return daemon;
  }

  /** Resolves once the log has `greeting`. `signal` is what stops it together with its children. */
  async launch(
    argv: readonly string[],
    greeting: string,
    ports: readonly number[],
    signal: NodeJS.Signals = "SIGKILL",
  ): Promise<void> {
    const daemon = this.spawn(argv);
    let starts = 0;
    const ready = (): boolean => daemon.log.split(greeting).length > starts + 1 && ++starts > 0;
    this.#main = { daemon, ready, signal };
    try {
      await daemon.until(greeting, ready);
      for (const port of ports) await this.#sandbox?.expose(port);
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  async restart(meanwhile?: () => Promise<unknown>): Promise<void> {
    if (!this.#main) return;
    const { daemon, ready, signal } = this.#main;
    await daemon.stop(signal);
    await meanwhile?.();
    daemon.start();
    await daemon.until("the restart", ready);
  }

  async stop(): Promise<void> {
    await this.#main?.daemon.stop(this.#main.signal);
    await Promise.all(this.#daemons.map((daemon) => daemon.stop()));
    rmSync(this.folder, { recursive: true, force: true });
  }
}
