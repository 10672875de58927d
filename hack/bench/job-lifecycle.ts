/** Short Jobs, as fast as the machine allows, from their creation until they are cleaned away. */
import { setTimeout as sleep } from "node:timers/promises";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { PODS } from "../../src/api/kubernetes.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { startRelease } from "../cluster/release.ts";
import { ARCHIVE_VALUES, onNode, startFlood } from "./archive.ts";
import { report } from "./kubelet.ts";
import { benchConfig } from "./objects.ts";
import { observe, usageOf } from "./observer.ts";
import { quantile } from "./quantile.ts";

/** So many JobConfigs each keep so many Jobs unfinished. */
const [CONFIGS, REPLICAS] = [4, 30];
const SAMPLE_MS = 5000;

export interface Lifecycle {
  readonly jobsPerSecond: number;
  /** Medians over each fifth of the run. */
  readonly residentMiB: number[];
  readonly storedJobs: number[];
  /** From the last Job's pod until no Job and no pod is left. */
  readonly cleanUpSeconds: number;
}

function byFifths(samples: readonly number[]): number[] {
  const cut = (i: number): number => Math.round((i * samples.length) / 5);
  return [0, 1, 2, 3, 4].map((i) => Math.round(quantile(samples.slice(cut(i), cut(i + 1)), 0.5)));
}

export async function runLifecycle(
  plane: ControlPlane,
  count: number,
  archived = false,
): Promise<Lifecycle> {
  const { client } = plane;
  const operator = await startRelease(plane, [
    "settings.jobs.defaultTTLSecondsAfterFinished=0",
    ...(archived ? ARCHIVE_VALUES : []),
  ]);
  const window = { timezone: "UTC", start: "0 0 1 1 *", end: "1 0 1 1 *", desiredReplicas: "1" };
  const triggers = [{ type: "cron" as const, metadata: window }];
  const scale = { triggers, pollingInterval: 1, minReplicaCount: REPLICAS };
  const configs = await Promise.all(
    Array.from({ length: CONFIGS }, (_, i) => {
      const config = benchConfig(`short-${i}`, { scale, concurrency: { policy: "Allow" } });
      return client.create(JOB_CONFIGS, archived ? onNode(config) : config);
    }),
  );
  const startMs = Date.now();
  const run = { over: false, failure: undefined as unknown };
  const ended = observe(plane, PODS, count, (pod) => {
    if (pod.status?.phase === "Pending")
      report(plane, pod, "Succeeded").catch((error: unknown) => (run.failure ??= error));
    return pod.status?.phase === "Succeeded";
  }).finally(() => (run.over = true));
  const samples: { mib: number; jobs: number }[] = [];
  while (!run.over) {
    if (archived && samples.length === 2) await startFlood(plane);
    samples.push({
      mib: usageOf(operator).residentMiB,
      jobs: (await client.list(JOBS)).items.length,
    });
    await Promise.race([ended, sleep(SAMPLE_MS)]);
  }
  const endMs = Date.now();
  if (run.failure) throw new Error("a pod could not be ended", { cause: run.failure });
  for (const { metadata } of configs)
    await client.patch(JOB_CONFIGS, metadata, { spec: { scale: { paused: true } } });
  await operator.until("the clean-up", async () => {
    const [pods, jobs] = await Promise.all([client.list(PODS), client.list(JOBS)]);
    for (const pod of pods.items)
      if (pod.status?.phase === "Pending") await report(plane, pod, "Succeeded");
    return pods.items.length + jobs.items.length === 0;
  });
  return {
    jobsPerSecond: (count * 1000) / (endMs - startMs),
    residentMiB: byFifths(samples.map(({ mib }) => mib)),
    storedJobs: byFifths(samples.map(({ jobs }) => jobs)),
    cleanUpSeconds: (Date.now() - endMs) / 1000,
  };
}
