import { execFile, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, vi } from "vitest";
import { Daemon } from "../../hack/cluster/daemon.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { connect } from "../../src/kube/credentials.ts";
import { HttpTransport } from "../../src/kube/http-transport.ts";
import { ROOT } from "./fixtures.ts";

export const TENPU = [process.execPath, join(ROOT, "dist/cli/main.js")];

/** Not even that of a pod in which the tests run. */
const NO_CLUSTER = { KUBECONFIG: "/nonexistent", KUBERNETES_SERVICE_HOST: "" };

export function tenpu(args: string[], input?: string | Buffer) {
  const options = {
    input,
    env: { ...process.env, ...NO_CLUSTER },
    encoding: "utf8" as const,
  };
  const { status, stdout, stderr } = spawnSync(TENPU[0]!, [TENPU[1]!, ...args], options);
  return { status, stdout, stderr };
}

/** For a command that talks to a server in this process, or runs beside other tests. */
export function tenpuAsync(args: string[], env = {}) {
  return new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) => {
    const options = {
      env: { ...process.env, ...NO_CLUSTER, ...env },
      timeout: 140_000,
      maxBuffer: 1e8,
    };
    const child = execFile(TENPU[0]!, [TENPU[1]!, ...args], options, (_, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
    child.stdin!.end();
  });
}

export function eventually<T>(check: () => T | Promise<T>, timeout = 60_000): Promise<T> {
  return vi.waitFor(check, { timeout, interval: 100 });
}

/** A folder that is removed after the tests of the calling file. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "tenpu-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function startLocal(folder: string, ...args: string[]) {
  const base = mkdtempSync(join(folder, "local-"));
  const kubeconfig = join(base, "kubeconfig");
  const daemon = Daemon.spawn(
    [...TENPU, "local", "--kubeconfig-out", kubeconfig, ...args],
    join(base, "log"),
  );
  await daemon.until("tenpu local", () => daemon.log.includes("kubectl get tenpu"));
  const transport = new HttpTransport(await connect(kubeconfig, {}), systemClock);
  const stop = () => Promise.all([transport.close(), daemon.stop("SIGTERM")]);
  return {
    daemon,
    kubeconfig,
    transport,
    stop,
    client: new KubeClient({ transport, clock: systemClock }),
  };
}
