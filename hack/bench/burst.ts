/** One contender, on a control plane of its own, with many schedules due in the same second. */
import { setTimeout as sleep } from "node:timers/promises";
import { PODS } from "../../src/api/kubernetes.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import type { Contender } from "./contenders.ts";
import { observePods, usageOf } from "./observer.ts";
import { quantile } from "./quantile.ts";

/** Times are seconds after the tick. */
export interface Burst {
  readonly median: number;
  readonly p99: number;
  /** The median of a second burst, when nothing is done for the first time any more. */
  readonly laterMedian: number;
  /** NaN where it is not measured. */
  readonly settled: number;
  readonly peakMiB: number;
  /** From just before the tick until its statuses have settled, or two seconds after its last pod. */
  readonly cpuSeconds: number;
  /** Until the last pod: the contender's, and that of the API server and etcd. */
  readonly cpuUntilPods: number;
  readonly serverCpuUntilPods: number;
}

async function medianAgain(
  plane: ControlPlane,
  contender: Contender,
  count: number,
): Promise<number> {
  const tickMs = await contender.again?.(plane, count);
  if (tickMs === undefined) return NaN;
  return (quantile([...(await observePods(plane, count, "later-")).values()], 0.5) - tickMs) / 1000;
}

/** Rejects if a pod is missing or doubled. */
export async function runBurst(
  plane: ControlPlane,
  contender: Contender,
  count: number,
  twice = false,
): Promise<Burst> {
  const { daemon, tickMs } = await contender.prepare(plane, count);
  if (Date.now() > tickMs - 1500)
    throw new Error("setting up ran into the tick; is the machine busy?");
  await sleep(tickMs - 1500 - Date.now());
  const serverCpu = (): number =>
    usageOf(plane.daemons.get("kube-apiserver")).cpuSeconds +
    usageOf(plane.daemons.get("etcd")).cpuSeconds;
  await contender.atTick?.(daemon);
  const [before, serverBefore] = [usageOf(daemon), serverCpu()];
  const times = await observePods(plane, count, "due-");
  const cpuUntilPods = usageOf(daemon).cpuSeconds - before.cpuSeconds;
  const serverCpuUntilPods = serverCpu() - serverBefore;
  const settledMs = (await contender.settled?.(plane, count, daemon).then(() => Date.now())) ?? NaN;
  await sleep(2000);
  const { peakMiB, cpuSeconds } = usageOf(daemon);
  const pods = (await plane.client.list(PODS)).items;
  const served = new Set(pods.map(({ metadata }) => /^due-\d+/.exec(metadata.name)?.[0])).size;
  if (pods.length !== count || served !== count)
    throw new Error(`${contender.name} made ${pods.length} pods for ${served} of ${count} ticks`);
  const seconds = [...times.values()].map((ms) => (ms - tickMs) / 1000);
  return {
    median: quantile(seconds, 0.5),
    p99: quantile(seconds, 0.99),
    laterMedian: twice ? await medianAgain(plane, contender, count) : NaN,
    settled: (settledMs - tickMs) / 1000,
    peakMiB,
    cpuUntilPods,
    serverCpuUntilPods,
    cpuSeconds: cpuSeconds - before.cpuSeconds,
  };
}
