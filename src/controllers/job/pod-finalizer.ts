/** A finalizer keeps each pod until its Job's status holds its result. This takes it off again. */
import { isTerminal } from "../../api/job-status.ts";
import { type Job, JOBS } from "../../api/job.ts";
import { sameJson } from "../../api/json.ts";
import { controllerOf, hasEnded, keyOf, type Pod, PODS, refOf } from "../../api/kubernetes.ts";
import { POD_FINALIZER } from "../../api/names.ts";
import type { Change } from "../../kube/cache.ts";
import type { WorkQueue } from "../../kube/work-queue.ts";
import { type Context, isWatched } from "../context.ts";
import { isLive } from "./progress.ts";
import { placeOf } from "./task.ts";

/** Nobody waits for an ended pod that is not being deleted, so the writes that report its end go first. */
const RELEASE_DELAY_MS = 5000;

export function isTracked({ metadata }: Pod): boolean {
  return metadata.finalizers?.includes(POD_FINALIZER) ?? false;
}

/** Whether the pod would be gone by now, were it not for our finalizer, and has no end to report. */
export function isForceDeleted(pod: Pod): boolean {
  const { deletionTimestamp, deletionGracePeriodSeconds, finalizers } = pod.metadata;
  const deleted = deletionTimestamp !== undefined && !deletionGracePeriodSeconds;
  return deleted && !hasEnded(pod) && sameJson(finalizers, [POD_FINALIZER]);
}

function isRecorded(pod: Pod, { status }: Job): boolean {
  if (isTerminal(status)) return true;
  if (!hasEnded(pod) && !isForceDeleted(pod)) return false;
  const own = status?.tasks?.find(({ name }) => name === pod.metadata.name);
  if (own) return !isLive(own);
  // A large status leaves out attempts that a retry has replaced.
  const { retryIndex, parallelIndex } = placeOf(pod);
  return Boolean(
    status?.tasks?.some(
      (task) => task.retryIndex > retryIndex && sameJson(task.parallelIndex, parallelIndex),
    ),
  );
}

export class PodFinalizer {
  readonly #context: Context;
  readonly #queue: WorkQueue;
  readonly #isUnconfirmed: (job: Job, pod: string) => boolean;

  /** While a create of a pod may still land, the pod itself is what stops a second one. */
  constructor(
    context: Context,
    queue: WorkQueue,
    isUnconfirmed: (job: Job, pod: string) => boolean,
  ) {
    this.#context = context;
    this.#isUnconfirmed = isUnconfirmed;
    this.#queue = queue;
  }

  onPod({ object, gone }: Change<Pod>): void {
    const { deletionTimestamp, deletionGracePeriodSeconds } = object.metadata;
    // A pod also leaves the cache when it loses its label.
    if (!gone) this.#addIfDone(object);
    else if (!deletionTimestamp || deletionGracePeriodSeconds) this.addUnwatched(object);
  }

  onJob({ object }: Change<Job>): void {
    this.addPodsOf(object);
  }

  addPodsOf(job: Job): void {
    for (const pod of this.#context.podsOf(job)) this.#addIfDone(pod);
  }

  /** Nothing would tell us when to release a pod that the watch does not report, so it is now. */
  addUnwatched(pod: Pod): void {
    if (isTracked(pod)) this.#queue.add(keyOf(pod.metadata));
  }

  #addIfDone(pod: Pod): void {
    if (!isTracked(pod) || !this.#isDone(pod)) return;
    if (pod.metadata.deletionTimestamp || !hasEnded(pod)) this.#queue.add(keyOf(pod.metadata));
    else this.#queue.addAfter(keyOf(pod.metadata), RELEASE_DELAY_MS);
  }

  /** Also for a pod whose Job is gone or has orphaned it, and for a copy or a restored one. */
  #isDone(pod: Pod): boolean {
    const job = this.#context.jobOf(pod);
    if (!job || controllerOf(pod.metadata, JOBS)?.uid !== job.metadata.uid) return true;
    return isRecorded(pod, job) && !this.#isUnconfirmed(job, pod.metadata.name);
  }

  async reconcile(key: string): Promise<undefined> {
    const { client, pods, jobs, jobOf } = this.#context;
    const pod = pods.get(key) ?? (await client.get(PODS, refOf(key)));
    if (!pod || !isTracked(pod)) return;
    const { namespace, resourceVersion, finalizers = [] } = pod.metadata;
    const owner = controllerOf(pod.metadata, JOBS);
    // The cache of Jobs may be behind that of pods.
    if (owner && !jobOf(pod)) await jobs.refresh({ namespace, name: owner.name });
    if (!this.#isDone(pod)) return;
    const metadata = {
      resourceVersion,
      finalizers: finalizers.filter((name) => name !== POD_FINALIZER),
    };
    const write = client.patch(PODS, pod.metadata, { metadata });
    // The reply is not absorbed where it may describe a pod that no longer exists.
    if (!isWatched(pod)) await write;
    else
      await (pod.metadata.deletionTimestamp
        ? pods.unlessChanged(pod, write)
        : pods.settle(pod, write));
  }
}
