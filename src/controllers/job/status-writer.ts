import { isTerminal, type JobStatus } from "../../api/job-status.ts";
import { type Job, JOBS } from "../../api/job.ts";
import { sameJson } from "../../api/json.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Change } from "../../kube/cache.ts";
import type { WorkQueue } from "../../kube/work-queue.ts";
import type { Context } from "../context.ts";
import type { EndSequence } from "./end-sequence.ts";

/** A starting pod changes several times in quick succession; one write covers them. */
const COALESCE_MS = 300;

/** Stores Jobs' status behind the work that gets pods created, and remembers it meanwhile. */
export class StatusWriter {
  readonly #context: Context;
  readonly #queue: WorkQueue;
  readonly #ends: EndSequence;
  readonly #drafts = new Map<string, { readonly job: Job; readonly status: JobStatus }>();

  constructor(context: Context, queue: WorkQueue, ends: EndSequence) {
    this.#context = context;
    this.#queue = queue;
    this.#ends = ends;
  }

  onJob({ object, gone }: Change<Job>): void {
    if (gone || isTerminal(object.status)) this.#drafts.delete(keyOf(object.metadata));
  }

  /** The newest status of the Job, stored or not. */
  latest(job: Job): JobStatus | undefined {
    const draft = this.#drafts.get(keyOf(job.metadata));
    return draft?.job.metadata.uid === job.metadata.uid ? draft.status : job.status;
  }

  /** Whether all that has changed is that the newest status is stored. The Job is then its own draft. */
  takeAsStored(job: Job, before: Job | undefined): boolean {
    const [key, { status, metadata }] = [keyOf(job.metadata), job];
    const draft = this.#drafts.get(key);
    if (!status || !draft || draft.job !== before || !sameJson(draft.status, status)) return false;
    const { resourceVersion } = metadata;
    if (!sameJson({ ...before.metadata, resourceVersion }, metadata)) return false;
    this.#drafts.set(key, { job, status });
    return true;
  }

  propose(job: Job, status: JobStatus, urgent: boolean): void {
    const key = keyOf(job.metadata);
    const current = this.#context.jobs.get(key);
    if (current?.metadata.uid !== job.metadata.uid || isTerminal(current.status)) return;
    this.#drafts.set(key, { job, status });
    if (sameJson(status, job.status)) return;
    if (urgent || isTerminal(status)) this.#queue.add(key);
    else this.#queue.addAfter(key, COALESCE_MS);
  }

  async reconcile(key: string): Promise<undefined> {
    const { client, jobs, telemetry, events } = this.#context;
    const draft = this.#drafts.get(key);
    // If the Job has changed since, a new draft is on its way.
    if (!draft || draft.job !== jobs.get(key) || sameJson(draft.status, draft.job.status)) return;
    const { job, status } = draft;
    const write = (endSequence?: number): Promise<Job | undefined> =>
      jobs.settle(job, client.replaceStatus(JOBS, { ...job, status: { ...status, endSequence } }));
    const stored = await (isTerminal(status) ? this.#ends.store(job, write) : write());
    const finished = stored?.status?.condition?.finished;
    if (!stored || !finished) return;
    telemetry.jobFinished(stored);
    if (finished.reason === "Timeout") telemetry.acted(stored, "TimedOut");
    if (
      finished.result === "Success" ||
      finished.reason === "Replaced" ||
      job.metadata.deletionTimestamp
    )
      return;
    events.warn(
      stored,
      "Failed",
      `ended as ${finished.result}${finished.message ? `: ${finished.message}` : ""}`,
    );
  }
}
