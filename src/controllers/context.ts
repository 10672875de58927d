/** What the controllers of one term of leadership share. */
import type { SkipReason } from "../api/job-config-status.ts";
import type { JobConfig } from "../api/job-config.ts";
import { type Job, jobConfigUidOf } from "../api/job.ts";
import type { KubeObject, ObjectMeta, Pod } from "../api/kubernetes.ts";
import { JOB_UID_LABEL } from "../api/names.ts";
import type { Settings } from "../api/settings.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Events } from "../kube/events.ts";
import type { Informer } from "../kube/informer.ts";
import type { Runtime } from "../kube/runtime.ts";
import type { QueueOptions, WorkQueue } from "../kube/work-queue.ts";
import type { LateCreates } from "./late-creates.ts";

export const ACTIONS = [
  "CaughtUp",
  "Backfilled",
  "Replaced",
  "TimedOut",
  "Retried",
  "SidecarsStopped",
  "HistoryTrimmed",
  "Triggered",
  "RolledOut",
] as const;

export type Action = (typeof ACTIONS)[number];

/** What the controllers report for metrics. */
export interface Telemetry {
  acted(object: KubeObject, action: Action): void;
  ticksSkipped(config: JobConfig, reason: SkipReason, count: number): void;
  jobStarted(job: Job, waitedSeconds: number): void;
  firstPodCreated(job: Job, nowMs: number): void;
  jobFinished(job: Job): void;
  pollStarted(lateSeconds: number): void;
  triggerRead(config: JobConfig, type: string, succeeded: boolean): void;
}

export interface Informers {
  readonly configs: Informer<JobConfig>;
  readonly jobs: Informer<Job>;
  readonly pods: Informer<Pod>;
}

export interface Relations {
  readonly jobsOf: (config: JobConfig) => Job[];
  /** The JobConfig whose UID the Job carries, if it is in the cache. */
  readonly configOf: (job: Job) => JobConfig | undefined;
  /** The JobConfigs of the group that `groupKeyOf` names. */
  readonly membersOf: (groupKey: string) => JobConfig[];
  readonly podsOf: (job: Job) => Pod[];
  /** Those too that only have the Job's label, such as orphans and copies. */
  readonly labelledPodsOf: (job: Job) => Pod[];
  readonly jobOf: (pod: Pod) => Job | undefined;
}

export interface Context extends Runtime, Informers, Relations {
  readonly client: KubeClient;
  readonly events: Events;
  readonly telemetry: Telemetry;
  readonly lateCreates: LateCreates;
  readonly settings: () => Settings;
  readonly onSettingsChange: (listener: () => void) => void;
  readonly queue: (options: QueueOptions) => WorkQueue;
}

/** A UID within its namespace, so that a label cannot reach into another. */
function scopedUid({ namespace = "" }: ObjectMeta, uid: string): string {
  return `${namespace}/${uid}`;
}

/** Names the set of Jobs that share one JobConfig's limit. */
export function familyOf(job: Job): string | undefined {
  const uid = jobConfigUidOf(job);
  return uid === undefined ? undefined : scopedUid(job.metadata, uid);
}

export function identityOf({ metadata }: { metadata: ObjectMeta }): string {
  return scopedUid(metadata, metadata.uid);
}

/** No object's name starts with "@", so this can share a work queue with objects' keys. */
export function groupKey({ namespace }: ObjectMeta, name: string | undefined): string | undefined {
  return name === undefined ? undefined : `${namespace ?? ""}/@${name}`;
}

export function groupKeyOf(config: JobConfig | undefined): string | undefined {
  return config && groupKey(config.metadata, config.spec.concurrency.group?.name);
}

/**
 * A copy of a pod keeps the label; the owner tells them apart, unless it has been taken off.
 * Taken off while the Job is being deleted, it means that the pod is to outlive the Job.
 */
export function isPodOf(job: Job, { metadata }: Pod): boolean {
  const owner = metadata.ownerReferences?.find(({ controller }) => controller);
  if (owner) return owner.uid === job.metadata.uid;
  if (job.metadata.deletionTimestamp) return false;
  return job.status?.tasks?.some(({ name }) => name === metadata.name) ?? false;
}

/** Whether the watch of pods reports this one. */
export function isWatched({ metadata }: Pod): boolean {
  return metadata.labels?.[JOB_UID_LABEL] !== undefined;
}

function jobIdentityOf({ metadata }: Pod): string | undefined {
  const uid = metadata.labels?.[JOB_UID_LABEL];
  return uid === undefined ? undefined : scopedUid(metadata, uid);
}

export function relationsOf({ configs, jobs, pods }: Informers): Relations {
  const configsByUid = configs.index(identityOf);
  const jobsByUid = jobs.index(identityOf);
  const jobsByFamily = jobs.index(familyOf);
  const podsByJob = pods.index(jobIdentityOf);
  return {
    jobsOf: (config) => jobsByFamily(identityOf(config)),
    configOf: (job) => configsByUid(familyOf(job) ?? "")[0],
    membersOf: configs.index(groupKeyOf),
    podsOf: (job) => podsByJob(identityOf(job)).filter((pod) => isPodOf(job, pod)),
    labelledPodsOf: (job) => podsByJob(identityOf(job)),
    jobOf: (pod) => jobsByUid(jobIdentityOf(pod) ?? "")[0],
  };
}
