/** What one successful scheduled Job costs in writes, by the API server's own counters. */
import { setTimeout as sleep } from "node:timers/promises";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { PODS } from "../../src/api/kubernetes.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { counted } from "../cluster/counters.ts";
import { startRelease } from "../cluster/release.ts";
import { ARCHIVE_VALUES, onNode } from "./archive.ts";
import { report } from "./kubelet.ts";
import { configDueAt } from "./objects.ts";
import { observe, observePods } from "./observer.ts";

const JOB_COUNT = 20;
/** Longer than any delay by which the operator merges writes. */
const STEP_MS = 3000;
const TTL_SECONDS = 8;

/** Leaves out the status of pods, which is the kubelet's, and the Lease, which is no Job's. */
function writesOf(plane: ControlPlane): Promise<number> {
  return counted(
    plane,
    "apiserver_request_total",
    ({ verb = "", resource = "", subresource }) =>
      /^(POST|PUT|PATCH|APPLY|DELETE)$/.test(verb) &&
      (/^(jobs|jobconfigs|events)$/.test(resource) || (resource === "pods" && subresource === "")),
  );
}

export async function countWrites(
  plane: ControlPlane,
  archived = false,
): Promise<{ untilFinished: number; overLife: number }> {
  const { client } = plane;
  const operator = await startRelease(plane, [
    `settings.jobs.defaultTTLSecondsAfterFinished=${TTL_SECONDS}`,
    ...(archived ? ARCHIVE_VALUES : []),
  ]);
  const tickMs = Date.now() + 2 * STEP_MS;
  for (let i = 0; i < JOB_COUNT; i++) {
    const config = configDueAt(tickMs, `due-${i}`);
    await client.create(JOB_CONFIGS, archived ? onNode(config) : config);
  }
  await observe(plane, JOB_CONFIGS, JOB_COUNT, ({ status }) => status?.state !== undefined);
  const before = await writesOf(plane);
  const perJob = async (): Promise<number> => {
    await sleep(STEP_MS);
    return ((await writesOf(plane)) - before) / JOB_COUNT;
  };
  await observePods(plane, JOB_COUNT, "due-");
  for (const phase of ["Running", "Succeeded"] as const) {
    await sleep(STEP_MS);
    for (const pod of (await client.list(PODS)).items) await report(plane, pod, phase);
  }
  await observe(plane, JOBS, JOB_COUNT, ({ status }) => status?.phase === "Succeeded");
  const untilFinished = await perJob();
  await operator.until("the clean-up", async () => (await client.list(JOBS)).items.length === 0);
  return { untilFinished, overLife: await perJob() };
}
