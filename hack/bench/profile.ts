/** Where the operator's processor time goes in a burst. */
import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { Profiler, Runtime } from "node:inspector";
import { WebSocket } from "undici";
import type { ControlPlane } from "../cluster/control-plane.ts";
import type { Daemon } from "../cluster/daemon.ts";
import { runBurst } from "./burst.ts";
import { tenpuWith } from "./contenders.ts";
import { usageOf } from "./observer.ts";

function partOf({ url, functionName }: Runtime.CallFrame): string {
  if (functionName === "(garbage collector)") return "garbage collection";
  // JSON.parse and JSON.stringify have no frames, and these two callers do little else.
  if (functionName === "#call" || functionName === "parseObject") return "JSON";
  if (url.includes("/dist/cli/")) return "Tenpu's own code";
  if (url.includes("/prom-client/")) return "metrics";
  return "HTTP, TLS and the rest of Node";
}

function mainThreadSeconds({ pid = 0 }: Daemon): number {
  return parseInt(readFileSync(`/proc/${pid}/task/${pid}/schedstat`, "utf8")) / 1e9;
}

async function inspect({ log }: Daemon): Promise<(method: string) => Promise<unknown>> {
  const socket = new WebSocket(/ws:\/\/\S+/.exec(log)?.[0] ?? "");
  await once(socket, "open");
  return async (method) => {
    socket.send(JSON.stringify({ id: 1, method }));
    const [{ data }] = (await once(socket, "message")) as [{ data: string }];
    return (JSON.parse(data) as { result: unknown }).result;
  };
}

/** Shares of the whole, in percent. */
export async function profileBurst(
  plane: ControlPlane,
  count: number,
): Promise<Record<string, number>> {
  const tenpu = tenpuWith("--inspect=127.0.0.1:0");
  const shares: Record<string, number> = {};
  let finish = (): Promise<void> => Promise.resolve();
  const atTick = async (daemon: Daemon): Promise<void> => {
    const call = await inspect(daemon);
    await call("Profiler.enable");
    await call("Profiler.start");
    const [allBefore, mainBefore] = [usageOf(daemon).cpuSeconds, mainThreadSeconds(daemon)];
    finish = async () => {
      const main =
        (mainThreadSeconds(daemon) - mainBefore) / (usageOf(daemon).cpuSeconds - allBefore);
      const { profile } = (await call("Profiler.stop")) as Profiler.StopReturnType;
      const busy = profile.nodes.filter(({ callFrame }) => callFrame.functionName !== "(idle)");
      const total = busy.reduce((sum, { hitCount = 0 }) => sum + hitCount, 0);
      for (const { callFrame, hitCount = 0 } of busy)
        shares[partOf(callFrame)] =
          (shares[partOf(callFrame)] ?? 0) + (100 * main * hitCount) / total;
      shares["other threads: compiler, collector, profiler"] = 100 * (1 - main);
    };
  };
  await runBurst(plane, { ...tenpu, atTick }, count);
  await finish();
  return shares;
}
