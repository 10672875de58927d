/** What it costs the operator to start a Job from the head of a long queue. */
import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { PODS } from "../../src/api/kubernetes.ts";
import { API_VERSION } from "../../src/api/names.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { startRelease } from "../cluster/release.ts";
import { report } from "./kubelet.ts";
import { benchConfig } from "./objects.ts";
import { observe, usageOf } from "./observer.ts";

const STARTS = 300;

export async function runQueue(
  plane: ControlPlane,
  length: number,
): Promise<{ cpuMsPerStart: number; statusBytes: number }> {
  const { client } = plane;
  const operator = await startRelease(plane, [`settings.jobConfigs.maxEnqueuedJobs=${length}`]);
  const { metadata } = await client.create(
    JOB_CONFIGS,
    benchConfig("queue", { concurrency: { policy: "Enqueue" } }),
  );
  const create = (i: number): Promise<unknown> =>
    client.create(JOBS, {
      apiVersion: API_VERSION,
      kind: "Job",
      metadata: { namespace: "default", name: `job-${i}` },
      spec: { configName: "queue" },
    });
  await new PQueue({ concurrency: 16 }).addAll(Array.from({ length }, (_, i) => () => create(i)));
  await observe(plane, JOBS, length, ({ status }) => status?.state !== undefined);
  await sleep(3000);
  const statusBytes = JSON.stringify((await client.get(JOB_CONFIGS, metadata))?.status).length;
  const [before, reports] = [usageOf(operator), [] as Promise<unknown>[]];
  await observe(plane, PODS, STARTS, (pod) => {
    if (pod.status?.phase === "Pending") reports.push(report(plane, pod, "Succeeded"));
    return pod.status?.phase === "Succeeded";
  });
  await Promise.all(reports);
  // What each start sets off in the background counts too.
  await sleep(3000);
  const cpuMsPerStart = ((usageOf(operator).cpuSeconds - before.cpuSeconds) * 1000) / STARTS;
  return { cpuMsPerStart, statusBytes };
}
