/** Puts the stored objects into the state that Furiko expects. Tenpu must have stopped. */
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { configIdOf, type Job, JOBS, tickOf } from "../../api/job.ts";
import { sameJson } from "../../api/json.ts";
import {
  controllerOf,
  idOf,
  type KubeObject,
  type Pod,
  PODS,
  type Resource,
} from "../../api/kubernetes.ts";
import { FINALIZER, JOB_UID_LABEL, POD_FINALIZER } from "../../api/names.ts";
import { formatTime, latestTime } from "../../api/time.ts";
import { hasStatus } from "../../kube/api-error.ts";
import type { Session } from "../session.ts";
import { completeStatusOf, obstacleOf } from "./furiko-jobs.ts";

/** Stores objects where the user can find them. It rejects unless they are safe. */
export type Save = (objects: readonly KubeObject[]) => Promise<void>;

export interface JudgedJob {
  readonly job: Job;
  readonly pods: readonly Pod[];
  readonly ended: boolean;
  readonly obstacle: string | undefined;
}

export async function judgeJobs({ client }: Session): Promise<JudgedJob[]> {
  const [jobs, all] = [
    await client.list(JOBS),
    await client.list(PODS, { labelSelector: JOB_UID_LABEL }),
  ];
  const byOwner = new Map<string | undefined, Pod[]>();
  for (const pod of all.items) {
    const owner = controllerOf(pod.metadata, JOBS)?.uid;
    byOwner.set(owner, [...(byOwner.get(owner) ?? []), pod]);
  }
  return jobs.items.map((job) => {
    const pods = byOwner.get(job.metadata.uid) ?? [];
    return { job, pods, ended: isTerminal(job.status), obstacle: obstacleOf(job, pods) };
  });
}

async function removeFinalizer(
  session: Session,
  resource: Resource,
  object: KubeObject,
  finalizer: string,
): Promise<void> {
  const { resourceVersion, finalizers = [] } = object.metadata;
  if (!finalizers.includes(finalizer)) return;
  const metadata = { resourceVersion, finalizers: finalizers.filter((name) => name !== finalizer) };
  try {
    await session.client.patch(resource, object.metadata, { metadata });
  } catch (error) {
    // A kubelet goes on writing to its pods.
    if (!hasStatus(error, 404, 409)) throw error;
    const live = await session.client.get(resource, object.metadata);
    if (live) await removeFinalizer(session, resource, live, finalizer);
  }
}

/** Furiko catches up from `lastScheduled`, so that must have passed every tick that was run or skipped. */
async function recordTicks({ client }: Session, jobs: readonly JudgedJob[]): Promise<void> {
  const latest = new Map<string | undefined, number>();
  for (const { job } of jobs)
    latest.set(configIdOf(job), Math.max(latest.get(configIdOf(job)) ?? 0, tickOf(job) ?? 0));
  for (const config of (await client.list(JOB_CONFIGS)).items) {
    const [{ status = {} }, tickMs] = [config, latest.get(idOf(config))];
    const times = [
      status.lastScheduled,
      status.lastSkipped?.time,
      status.scheduledSince,
      tickMs ? formatTime(tickMs) : undefined,
    ];
    const lastScheduled = latestTime(times);
    if (config.spec.schedule && lastScheduled !== status.lastScheduled)
      await client.replaceStatus(JOB_CONFIGS, { ...config, status: { ...status, lastScheduled } });
  }
}

export async function handBack(
  session: Session,
  jobs: readonly JudgedJob[],
  save: Save,
): Promise<void> {
  const { client } = session;
  await recordTicks(session, jobs);
  for (const { job, pods } of jobs.filter(({ ended }) => !ended)) {
    const status = completeStatusOf(job, pods);
    if (!sameJson(status, job.status ?? {})) await client.replaceStatus(JOBS, { ...job, status });
  }
  for (const pod of (await client.list(PODS, { labelSelector: JOB_UID_LABEL })).items)
    await removeFinalizer(session, PODS, pod, POD_FINALIZER);
  const removed = jobs.filter(({ ended, obstacle }) => ended && obstacle).map(({ job }) => job);
  await save(removed);
  for (const job of removed) {
    await removeFinalizer(session, JOBS, job, FINALIZER);
    await client.delete(JOBS, job.metadata, {
      preconditions: { uid: job.metadata.uid },
      propagationPolicy: "Background",
    });
  }
}
