/** Takes a started Job to its end: pods, retries, timeouts and kills. */
import { summarize } from "../../admission/findings.ts";
import { checkJobSpec } from "../../admission/job.ts";
import { isRestored } from "../../admission/restore.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal, type JobStatus } from "../../api/job-status.ts";
import {
  heldUntilOf,
  isOrphaning,
  isQueued,
  type Job,
  startTimeOf,
  stopOf,
} from "../../api/job.ts";
import { hasEnded, keyOf, type Pod, PODS } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";
import { isWarmingUp, isWithdrawn } from "../../api/warm-up.ts";
import type { Change } from "../../kube/cache.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import { type Context, isPodOf, isWatched } from "../context.ts";
import { kill, refuse } from "../job-writes.ts";
import { summarizeRestored } from "./condition.ts";
import { onlyWaits, type Plan, planJob } from "./plan.ts";
import { InvalidPod, PodCreator } from "./pod-creator.ts";
import { isForceDeleted, type PodFinalizer } from "./pod-finalizer.ts";
import { PodStopper } from "./pod-stopper.ts";
import { isLive } from "./progress.ts";
import { progressOf, statusOf } from "./status.ts";
import type { StatusWriter } from "./status-writer.ts";

/** Pods created or deleted at once for one Job. The rest follow in its next turn. */
const BATCH = 8;
/** How often to ask after a pod that the watch does not report, as when its label was removed. */
const POLL_MS = 5000;

interface JobState {
  readonly creator: PodCreator;
  readonly stopper: PodStopper;
  /** States of pods that the cache no longer holds, oldest first. */
  readonly earlier: Pod[];
  /** Whether the last plan only waits for the pods, so that storing its status changes nothing. */
  waits: boolean;
}

export class JobController {
  readonly #context: Context;
  readonly #queue: WorkQueue;
  readonly #writer: StatusWriter;
  readonly #finalizer: PodFinalizer;
  /** By UID, for Jobs that have not ended. */
  readonly #states = new Map<string, JobState>();

  constructor(
    context: Context,
    queue: WorkQueue,
    parts: { jobStatus: StatusWriter; podFinalizer: PodFinalizer },
  ) {
    this.#context = context;
    this.#queue = queue;
    this.#writer = parts.jobStatus;
    this.#finalizer = parts.podFinalizer;
  }

  onJob({ object, before, gone }: Change<Job>): void {
    const { uid } = object.metadata;
    if (gone || isTerminal(object.status)) this.#states.delete(uid);
    else if (!this.#states.get(uid)?.waits || !this.#writer.takeAsStored(object, before))
      this.#queue.add(keyOf(object.metadata));
  }

  onPod({ object, before, gone }: Change<Pod>): void {
    const job = this.#context.jobOf(before ?? object);
    if (!job || isTerminal(job.status)) return;
    // The states on either side of a deletion say whether it came before the pod's end.
    const deleting = object.metadata.deletionTimestamp && !before?.metadata.deletionTimestamp;
    if ((gone || deleting) && isPodOf(job, object))
      this.#stateOf(job).earlier.push(...(deleting && before ? [before] : []), object);
    this.#queue.add(keyOf(job.metadata));
  }

  onJobConfig({ object, gone }: Change<JobConfig>): void {
    if (!gone && !object.metadata.deletionTimestamp) return;
    for (const job of this.#context.jobsOf(object))
      if (isWarmingUp(job)) this.#queue.add(keyOf(job.metadata));
  }

  onSettings(): void {
    for (const job of this.#context.jobs.values())
      if (!isTerminal(job.status)) this.#queue.add(keyOf(job.metadata));
  }

  /** Whether a create of this pod of the Job may still land. */
  isUnconfirmed({ metadata }: Job, podName: string): boolean {
    return this.#states.get(metadata.uid)?.creator.input.unconfirmed.has(podName) ?? false;
  }

  #stateOf({ metadata: { uid } }: Job): JobState {
    const known = this.#states.get(uid);
    if (known) return known;
    const earlier: Pod[] = [];
    const creator = new PodCreator(this.#context, (pod) => {
      earlier.push(pod);
      this.#finalizer.addUnwatched(pod);
    });
    const state = { earlier, creator, stopper: new PodStopper(this.#context), waits: false };
    this.#states.set(uid, state);
    return state;
  }

  async reconcile(key: string): Promise<WakeAt> {
    const { jobs, clock } = this.#context;
    const job = jobs.get(key);
    if (!job || isTerminal(job.status)) return undefined;
    const previous = this.#writer.latest(job);
    if (isTerminal(previous) || isWithdrawn(previous)) {
      // The write may have landed unanswered, so the end must not be reconsidered.
      const startTime = heldUntilOf(job) ? previous?.startTime : startTimeOf(job);
      this.#writer.propose(job, { ...previous, startTime }, true);
      return undefined;
    }
    if (isOrphaning(job) || (!previous?.phase && this.#endIfRestored(job))) return undefined;
    if (isQueued(job) && !stopOf(job, clock.nowMs())) return timeMs(job.spec.killTimestamp);
    return this.#advance(job, previous);
  }

  /** A Job that has just been orphaned from its JobConfig can look the same, but it has its pods. */
  #endIfRestored(job: Job): boolean {
    const { clock, podsOf } = this.#context;
    if (!isRestored(job) || podsOf(job).length > 0) return false;
    const status = statusOf(job, summarizeRestored(clock.nowMs()), [], progressOf(job, []));
    this.#writer.propose(job, status, true);
    return true;
  }

  async #advance(job: Job, previous: JobStatus | undefined): Promise<WakeAt> {
    const { jobs, clock, settings } = this.#context;
    const [key, state] = [keyOf(job.metadata), this.#stateOf(job)];
    const { creator, stopper, earlier } = state;
    if (await creator.confirmCreates(job)) this.#finalizer.addPodsOf(job);
    const found = await this.#findPods(job, earlier);
    const nowMs = clock.nowMs();
    // The Job may have changed during those reads, or the clock gone back; either way, look again.
    if (jobs.get(key) !== job || (isQueued(job) && !stopOf(job, nowMs))) return nowMs;
    const config = this.#context.configOf(job);
    const { unconfirmed, refusal } = creator.input;
    const plan = planJob({
      configIsGone: !config || config.metadata.deletionTimestamp !== undefined,
      job,
      previous,
      pods: found.filter((pod) => !isForceDeleted(pod)),
      earlier: [...earlier.splice(0), ...found.filter(isForceDeleted)],
      settings: settings(),
      nowMs,
      unconfirmed,
      refusal,
    });
    state.waits = !refusal && onlyWaits(plan);
    if (
      (plan.status.createdTasks ?? 0) > (previous?.createdTasks ?? 0) &&
      plan.create.length === 0
    ) {
      creator.clearRefusal();
    }
    this.#writer.propose(job, plan.status, plan.awaitsStatus);
    await stopper.stop(job, plan.stop, BATCH);
    if (plan.kill) await kill(this.#context, job);
    await this.#createPods(job, plan, creator);
    const recheckInMs = Math.min(creator.recheckInMs, stopper.recheckInMs);
    if (recheckInMs < Infinity) this.#queue.addAfter(key, recheckInMs);
    return plan.wakeAtMs;
  }

  /** The Job's pods. One that the cache lacks is gone only if the API server says so. */
  async #findPods(job: Job, earlier: readonly Pod[]): Promise<Pod[]> {
    const { client, podsOf } = this.#context;
    const found = new Map<string, Pod | undefined>();
    for (;;) {
      const cached = podsOf(job);
      const settled = new Set(
        [...cached, ...earlier.filter(hasEnded)].map((pod) => pod.metadata.name),
      );
      const expected = [
        ...(this.#writer.latest(job)?.tasks ?? []).filter(isLive).map(({ name }) => name),
        ...earlier.map((pod) => pod.metadata.name),
      ];
      const name = expected.find((each) => !settled.has(each) && !found.has(each));
      if (name === undefined) {
        return [
          ...cached,
          ...[...found].flatMap(([each, pod]) => (pod && !settled.has(each) ? pod : [])),
        ];
      }
      const pod = await client.get(PODS, { namespace: job.metadata.namespace, name });
      found.set(name, pod && isPodOf(job, pod) ? pod : undefined);
      if (pod && !isWatched(pod)) this.#finalizer.addUnwatched(pod);
      if (found.get(name)) this.#queue.addAfter(keyOf(job.metadata), POLL_MS);
    }
  }

  async #createPods(job: Job, { create, status }: Plan, creator: PodCreator): Promise<void> {
    const { template } = job.spec;
    try {
      if (!template || status.parallelStatus?.indexes.length === 0)
        throw new InvalidPod(summarize(checkJobSpec(job.spec)));
      if (create.length === 0 || creator.backingOff) return;
      await creator.create(job, template, create.slice(0, BATCH));
      // A refusal changes no object, yet the status has to tell of it.
      this.#queue.add(keyOf(job.metadata));
    } catch (error) {
      if (!(error instanceof InvalidPod)) throw error;
      if (!stopOf(job, this.#context.clock.nowMs()))
        await refuse(this.#context, job, error.message);
    }
  }
}
