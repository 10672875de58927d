/** Takes a started Job to its end: pods, retries, timeouts and kills. */
import { summarize } from "../../admission/findings.ts";
import { checkJobSpec } from "../../admission/job.ts";
import { isTerminal } from "../../api/job-status.ts";
import { isQueued, type Job, startTimeOf, stopOf } from "../../api/job.ts";
import { hasEnded, keyOf, type Pod, PODS } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import { type Context, isPodOf } from "../context.ts";
import { refuse } from "../refuse.ts";
import { type Plan, planJob } from "./plan.ts";
import { Hopeless, PodCreator } from "./pod-creator.ts";
import { isLive } from "./progress.ts";
import { removePod } from "./removal.ts";
import { StatusWriter } from "./status-writer.ts";

/** Pods created or deleted at once for one Job. The rest follow in its next turn. */
const BATCH = 8;
/** How often to ask after a pod that the watch does not report, as when its label was removed. */
const POLL_MS = 5000;

interface Memory {
  readonly creator: PodCreator;
  /** The last that was seen of pods that the cache does not hold. */
  readonly departed: Pod[];
}

export class JobController {
  readonly #context: Context;
  readonly #queue: WorkQueue;
  readonly #writer: StatusWriter;
  /** By UID, for Jobs that have not ended. */
  readonly #memories = new Map<string, Memory>();

  constructor(context: Context) {
    this.#context = context;
    this.#writer = new StatusWriter(context);
    this.#queue = context.queue({
      name: "JobController",
      priority: "launch",
      reconcile: (key) => this.#reconcile(key),
    });
    context.jobs.subscribe(({ object, gone }) => {
      if (gone || isTerminal(object.status)) this.#memories.delete(object.metadata.uid);
      else this.#queue.add(keyOf(object.metadata));
    });
    context.pods.subscribe(({ object, before, gone }) => {
      const job = context.jobOf(before ?? object);
      if (!job || isTerminal(job.status)) return;
      if (gone && isPodOf(job, object)) this.#memoryOf(job).departed.push(object);
      this.#queue.add(keyOf(job.metadata));
    });
    context.onSettingsChange(() => {
      for (const job of context.jobs.values())
        if (!isTerminal(job.status)) this.#queue.add(keyOf(job.metadata));
    });
  }

  #memoryOf({ metadata: { uid } }: Job): Memory {
    const known = this.#memories.get(uid);
    if (known) return known;
    const departed: Pod[] = [];
    const memory = {
      departed,
      creator: new PodCreator(this.#context, (pod) => departed.push(pod)),
    };
    this.#memories.set(uid, memory);
    return memory;
  }

  async #reconcile(key: string): Promise<WakeAt> {
    const { jobs, clock, settings } = this.#context;
    const job = jobs.get(key);
    if (!job || isTerminal(job.status)) return undefined;
    const previous = this.#writer.latest(job);
    if (isTerminal(previous)) {
      // The write may have landed unanswered, so the end must not be reconsidered.
      this.#writer.propose(job, { ...previous, startTime: startTimeOf(job) }, true);
      return undefined;
    }
    if (isQueued(job) && !stopOf(job, clock.nowMs())) return timeMs(job.spec.killTimestamp);

    const { creator, departed } = this.#memoryOf(job);
    await creator.settleDoubts(job);
    const pods = await this.#findPods(job, departed);
    const nowMs = clock.nowMs();
    // The Job may have changed during those reads, or the clock gone back; either way, look again.
    if (jobs.get(key) !== job || (isQueued(job) && !stopOf(job, nowMs))) return nowMs;
    const situation = {
      job,
      previous,
      pods,
      departed: departed.splice(0),
      settings: settings(),
      nowMs,
    };
    const plan = planJob({ ...situation, ...creator.situation });
    if (
      (plan.status.createdTasks ?? 0) > (previous?.createdTasks ?? 0) &&
      plan.create.length === 0
    ) {
      creator.clearRefusal();
    }
    this.#writer.propose(job, plan.status, plan.awaitsStatus);
    await this.#act(job, plan, creator);
    const { recheckInMs } = creator;
    if (recheckInMs !== undefined) this.#queue.addAfter(key, recheckInMs);
    return plan.wakeAtMs;
  }

  /** The Job's pods. One that the cache lacks is gone only if the API server says so. */
  async #findPods(job: Job, departed: readonly Pod[]): Promise<Pod[]> {
    const { client, podsOf } = this.#context;
    const found = new Map<string, Pod | undefined>();
    for (;;) {
      const cached = podsOf(job);
      const settled = new Set(
        [...cached, ...departed.filter(hasEnded)].map((pod) => pod.metadata.name),
      );
      const expected = [
        ...(this.#writer.latest(job)?.tasks ?? []).filter(isLive).map(({ name }) => name),
        ...departed.map((pod) => pod.metadata.name),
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
      if (found.get(name)) this.#queue.addAfter(keyOf(job.metadata), POLL_MS);
    }
  }

  async #act(job: Job, { create, remove, status }: Plan, creator: PodCreator): Promise<void> {
    const removals = remove
      .slice(0, BATCH)
      .map((removal) => removePod(this.#context, job, removal));
    await Promise.allSettled(removals);
    await Promise.all(removals);
    const { template } = job.spec;
    try {
      if (!template || status.parallelStatus?.indexes.length === 0)
        throw new Hopeless(summarize(checkJobSpec(job.spec)));
      if (create.length === 0 || creator.backingOff) return;
      await creator.create(job, template, create.slice(0, BATCH));
      // A refusal changes no object, yet the status has to tell of it.
      this.#queue.add(keyOf(job.metadata));
    } catch (error) {
      if (!(error instanceof Hopeless)) throw error;
      if (!stopOf(job, this.#context.clock.nowMs()))
        await refuse(this.#context, job, error.message);
    }
  }
}
