/** Deletes finished Jobs beyond their JobConfig's `history`. Their finalizer waits for the record. */
import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { finishMsOf, type Job, KEEP_TTL } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Change } from "../../kube/cache.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import type { Context } from "../context.ts";
import { deleteJob } from "../job-writes.ts";
import { retainedForMs, type Retainers } from "./retention.ts";

/** Jobs deleted in one turn. */
const BATCH = 16;

const resultOf = (job: Job): "succeeded" | "failed" =>
  job.status?.phase === "Succeeded" ? "succeeded" : "failed";

/** How many Jobs that ended as this one did are kept. */
export function historyLimitOf(config: JobConfig | undefined, job: Job): number | undefined {
  return config?.spec.history?.[resultOf(job)];
}

function newestFirst(a: Job, b: Job): number {
  const created = ({ metadata }: Job): string => metadata.creationTimestamp + metadata.name;
  return finishMsOf(b) - finishMsOf(a) || (created(a) < created(b) ? 1 : -1);
}

function beyondHistory(config: JobConfig, jobs: readonly Job[]): Job[] {
  const seen = { succeeded: 0, failed: 0 };
  return jobs
    .filter((job) => isTerminal(job.status) && !job.metadata.deletionTimestamp)
    .filter((job) => job.spec.ttlSecondsAfterFinished !== KEEP_TTL)
    .sort(newestFirst)
    .filter((job) => ++seen[resultOf(job)] > (historyLimitOf(config, job) ?? Infinity));
}

export class JobHistory {
  readonly #context: Context;
  readonly #queue: WorkQueue;
  readonly #retainers: Retainers;

  constructor(context: Context, queue: WorkQueue, retainers: Retainers) {
    this.#context = context;
    this.#queue = queue;
    this.#retainers = retainers;
  }

  onJob({ object }: Change<Job>): void {
    const config = isTerminal(object.status) ? this.#context.configOf(object) : undefined;
    if (config?.spec.history) this.#queue.add(keyOf(config.metadata));
  }

  onJobConfig({ object: { metadata, spec }, before }: Change<JobConfig>): void {
    if (spec.history && metadata.generation !== before?.metadata.generation)
      this.#queue.add(keyOf(metadata));
  }

  onSettings(): void {
    for (const { metadata, spec } of this.#context.configs.values())
      if (spec.history) this.#queue.add(keyOf(metadata));
  }

  async reconcile(key: string): Promise<WakeAt> {
    const { configs, jobsOf, telemetry, clock } = this.#context;
    const [config, nowMs] = [configs.get(key), clock.nowMs()];
    const surplus = config ? beyondHistory(config, jobsOf(config)) : [];
    // Deleting a Job takes its pods with it.
    const waits = surplus.map((job) => retainedForMs(this.#retainers.ofPods, job, config, nowMs));
    for (const job of surplus.filter((_, i) => waits[i] === 0).slice(-BATCH))
      if (await deleteJob(this.#context, job)) telemetry.acted(job, "HistoryTrimmed");
    const soonestMs = waits.reduce((least, ms) => Math.min(least, ms || Infinity), Infinity);
    return soonestMs < Infinity ? nowMs + soonestMs : undefined;
  }
}
