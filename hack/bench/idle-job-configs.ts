/** A few ticks, alone and then among a great many JobConfigs that are not due. */
import { setTimeout as sleep } from "node:timers/promises";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import type { Daemon } from "../cluster/daemon.ts";
import { startRelease } from "../cluster/release.ts";
import { copyUpTo, settleOriginals } from "./copies.ts";
import { benchConfig, configDueAt } from "./objects.ts";
import { observePods, usageOf } from "./observer.ts";
import { quantile } from "./quantile.ts";

const TICKS = 5;

export interface IdleFigures {
  /** The 99th percentile from tick to pod in seconds, as the median over several ticks. */
  readonly alone: number;
  readonly among: number;
  readonly peakMiB: number;
  /** JobConfigs that were not due, and whose status was written after the restart. */
  readonly rewritten: number;
  /** From the restart until the JobConfig that is listed last has got a pod. */
  readonly readySeconds: number;
  readonly listSeconds: number;
}

async function tick(plane: ControlPlane, prefix: string, due: number): Promise<number> {
  const percentiles: number[] = [];
  for (let round = 0; round < TICKS; round++) {
    const tickMs = Math.ceil(Date.now() / 1000 + 3) * 1000;
    for (let i = 0; i < due; i++)
      await plane.client.create(JOB_CONFIGS, configDueAt(tickMs, `${prefix}-${round}-${i}`));
    const times = await observePods(plane, due, `${prefix}-${round}-`);
    percentiles.push((quantile([...times.values()], 0.99) - tickMs) / 1000);
  }
  return quantile(percentiles, 0.5);
}

async function listIdle({ client }: ControlPlane): Promise<Map<string, string>> {
  const { items } = await client.list(JOB_CONFIGS);
  const idle = items.filter(({ metadata }) => metadata.name.startsWith("idle-"));
  return new Map(idle.map(({ metadata }) => [metadata.name, metadata.resourceVersion]));
}

async function restart(plane: ControlPlane, operator: Daemon): Promise<number> {
  const schedule = { cron: { expression: "* * * * * * *" } };
  const last = await plane.client.create(JOB_CONFIGS, benchConfig("zz", { schedule }));
  await sleep(2000);
  const startMs = Date.now();
  operator.start();
  const [seenMs = NaN] = (await observePods(plane, 1, "zz.")).values();
  await plane.client.delete(JOB_CONFIGS, last.metadata);
  return (seenMs - startMs) / 1000;
}

export async function runWithIdleConfigs(
  plane: ControlPlane,
  due: number,
  count: number,
): Promise<IdleFigures> {
  const operator = await startRelease(plane);
  const alone = await tick(plane, "alone", due);
  const originals = await settleOriginals(plane);
  await operator.stop("SIGTERM");
  await copyUpTo(plane, originals, count);
  const listedMs = Date.now();
  const before = await listIdle(plane);
  const listSeconds = (Date.now() - listedMs) / 1000;
  const readySeconds = await restart(plane, operator);
  const among = await tick(plane, "among", due);
  if (operator.log.split("no longer scheduling").length > 2)
    throw new Error("Tenpu lost its Lease");
  const rewritten = [...(await listIdle(plane))].filter(
    ([name, at]) => before.get(name) !== at,
  ).length;
  return { alone, among, peakMiB: usageOf(operator).peakMiB, rewritten, readySeconds, listSeconds };
}
