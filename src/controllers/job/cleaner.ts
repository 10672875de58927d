/** Deletes finished Jobs when their time is up, and lets deleted ones go once their pods have. */
import { JOB_CONFIGS, type JobConfig } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { finishMsOf, isOrphaning, type Job, JOBS } from "../../api/job.ts";
import { sameJson } from "../../api/json.ts";
import { controllerOf, hasEnded, keyOf } from "../../api/kubernetes.ts";
import { FINALIZER } from "../../api/names.ts";

import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import { type Context, familyOf, identityOf } from "../context.ts";
import { isRecordedIn } from "../job-config/record.ts";
import { historyLimitOf } from "./history.ts";
import { isTracked } from "./pod-finalizer.ts";
import { deletePod, forceAtMs } from "./pod-stopper.ts";

export class JobCleaner {
  readonly #context: Context;

  readonly #queue: WorkQueue;
  /** By family: the Jobs that wait for their JobConfig's status to record them. */
  readonly #held = new Map<string, Set<string>>();

  constructor(context: Context) {
    this.#context = context;
    this.#queue = context.queue({
      name: "JobCleaner",
      priority: "routine",
      reconcile: (key) => this.#reconcile(key),
    });
    const addIfEnded = (job: Job | undefined): void => {
      if (job && isTerminal(job.status)) this.#queue.add(keyOf(job.metadata));
    };
    context.jobs.subscribe(({ object }) => addIfEnded(object));
    context.pods.subscribe(({ object, before }) => addIfEnded(context.jobOf(before ?? object)));
    context.configs.subscribe(({ object, before, gone }) => {
      if (before?.spec.history && (gone || !sameJson(object.spec.history, before.spec.history)))
        context.jobsOf(object).forEach(addIfEnded);
      for (const key of this.#held.get(identityOf(object)) ?? []) this.#queue.add(key);
      this.#held.delete(identityOf(object));
    });
    context.onSettingsChange(() => {
      for (const job of context.jobs.values()) addIfEnded(job);
    });
  }

  async #reconcile(key: string): Promise<WakeAt> {
    const { jobs, clock } = this.#context;
    const job = jobs.get(key);
    if (!job || !isTerminal(job.status)) return undefined;
    const { metadata } = job;
    if (metadata.deletionTimestamp) return this.#finalize(job);
    if (this.#expiresMs(job) <= clock.nowMs() && !(await this.#mayGo(job))) return undefined;
    // Asked again, since `#mayGo` may have fetched a JobConfig whose history keeps the Job.
    const expiresMs = this.#expiresMs(job);
    if (expiresMs > clock.nowMs()) {
      await this.#acknowledgeEdit(job);
      return expiresMs === Infinity ? undefined : expiresMs;
    }
    const preconditions = { uid: metadata.uid, resourceVersion: metadata.resourceVersion };
    await jobs.unlessChanged(
      job,
      this.#context.client.delete(JOBS, metadata, {
        preconditions,
        propagationPolicy: "Background",
      }),
    );
    return undefined;
  }

  #expiresMs(job: Job): number {
    const { configOf, settings } = this.#context;
    const kept = historyLimitOf(configOf(job), job) !== undefined;
    const seconds =
      job.spec.ttlSecondsAfterFinished ??
      (kept ? Infinity : settings().jobs.defaultTTLSecondsAfterFinished);
    return finishMsOf(job) + seconds * 1000;
  }

  /** `kubectl wait` ignores the conditions of a status that is older than the spec. */
  async #acknowledgeEdit(job: Job): Promise<void> {
    const { client, jobs } = this.#context;
    const { generation } = job.metadata;
    if ((job.status?.observedGeneration ?? generation) === generation) return;
    const status = { ...job.status, observedGeneration: generation };
    await jobs.settle(job, client.replaceStatus(JOBS, { ...job, status }));
  }

  async #finalize(job: Job): Promise<WakeAt> {
    const { client, jobs, clock, settings, podsOf } = this.#context;
    const { finalizers = [], resourceVersion } = job.metadata;
    if (!finalizers.includes(FINALIZER) || isOrphaning(job)) return undefined;
    const pods = podsOf(job);
    let wakeAtMs = Infinity;
    for (const pod of pods) {
      const { deletionTimestamp, deletionGracePeriodSeconds } = pod.metadata;
      // A pod that has ended has nothing left to stop, so a dead node need not be waited for.
      const atMs =
        hasEnded(pod) && deletionGracePeriodSeconds ? 0 : forceAtMs(pod, job, settings());
      if (!deletionTimestamp) await deletePod(this.#context, job, pod);
      else if (atMs <= clock.nowMs()) await deletePod(this.#context, job, pod, true);
      else wakeAtMs = Math.min(wakeAtMs, atMs);
    }
    // An orphaned pod is released first, so that nothing is left to do once the Job has gone.
    const released = !this.#context.labelledPodsOf(job).some(isTracked);
    if (pods.length === 0 && released && (await this.#mayGo(job))) {
      const metadata = {
        resourceVersion,
        finalizers: finalizers.filter((name) => name !== FINALIZER),
      };
      // The reply is not absorbed, since it describes a Job that no longer exists.
      await jobs.unlessChanged(job, client.patch(JOBS, job.metadata, { metadata }));
    }
    return wakeAtMs === Infinity ? undefined : wakeAtMs;
  }

  /** The Job's name is what stops its tick from running twice, until the JobConfig's status does. */
  async #mayGo(job: Job): Promise<boolean> {
    const key = keyOf(job.metadata);
    const config = this.#context.configOf(job) ?? (await this.#fetchConfig(job));
    if (
      config &&
      !config.metadata.deletionTimestamp &&
      !isRecordedIn(config, job, this.#context.clock.nowMs())
    ) {
      const family = identityOf(config);
      this.#held.set(family, (this.#held.get(family) ?? new Set<string>()).add(key));
      return false;
    }
    const settlesInMs = this.#context.lateCreates.settlesInMs(key);
    if (settlesInMs > 0) this.#queue.addAfter(key, settlesInMs);
    return settlesInMs <= 0;
  }

  async #fetchConfig(job: Job): Promise<JobConfig | undefined> {
    const owner = controllerOf(job.metadata, JOB_CONFIGS);
    if (!owner || familyOf(job) === undefined) return undefined;
    await this.#context.configs.refresh({ namespace: job.metadata.namespace, name: owner.name });
    return this.#context.configOf(job);
  }
}
