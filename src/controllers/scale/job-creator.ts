/** Counts and creates the Jobs of one scaled JobConfig. */
import { type JobConfig, queueLimitOf } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { isQueued, type Job, JOBS } from "../../api/job.ts";
import { keyOf, type Pod } from "../../api/kubernetes.ts";
import { DEFAULT_MAX_REPLICAS } from "../../api/scale.ts";
import { messageOf } from "../../api/text.ts";
import { settlesAtOf } from "../../kube/api-error.ts";
import type { Context } from "../context.ts";
import type { JobQueueController } from "../job-queue/controller.ts";
import { dueMsOf } from "../job-queue/gate.ts";
import type { Counts } from "./plan.ts";
import { triggeredJob } from "./triggered-job.ts";

const UNANSWERED = "the create of an earlier Job is still unanswered";

/** The create is worth repeating at the next poll, but something is wrong. */
export class CreateFailed extends Error {}

export class TriggeredJobCreator {
  readonly #context: Context;
  readonly #jobQueue: JobQueueController;
  /** By name: Jobs whose create has not been answered, and the monotonic time until which it may land. */
  readonly #unconfirmed = new Map<string, number>();

  #lastQueued = "";

  constructor(context: Context, jobQueue: JobQueueController) {
    this.#context = context;
    this.#jobQueue = jobQueue;
  }

  /** When `settle` has something to do. */
  get settlesInMs(): number | undefined {
    return this.#unconfirmed.size > 0
      ? Math.max(0, Math.min(...this.#unconfirmed.values()) - this.#context.clock.monotonicMs())
      : undefined;
  }

  /** Every Job counts, whatever started it, unless its time has not come. So does one that may exist. */
  count(config: JobConfig): Counts {
    const { jobsOf, podsOf, clock } = this.#context;
    const wanted = config.spec.scale?.scalingStrategy?.pendingPodConditions ?? [];
    const isStarted = ({ status }: Pod): boolean =>
      wanted.length > 0
        ? wanted.every((type) =>
            status?.conditions?.some((each) => each.type === type && each.status === "True"),
          )
        : status?.phase === "Running" || status?.phase === "Succeeded";
    const unfinished = jobsOf(config).filter(
      (job) => !isTerminal(job.status) && !(isQueued(job) && dueMsOf(job) > clock.nowMs()),
    );
    const unseen = this.#unseen(config).length;
    const isPending = (job: Job): boolean =>
      !podsOf(job).some((pod) => pod.status?.phase === "Succeeded" || isStarted(pod));
    return {
      running: unfinished.length + unseen,
      pending: unfinished.filter(isPending).length + unseen,
    };
  }

  /** Asks the API server about each create that can no longer land. */
  async settle(config: JobConfig): Promise<void> {
    for (const [name, settlesAtMs] of this.#unconfirmed) {
      if (settlesAtMs > this.#context.clock.monotonicMs()) continue;
      await this.#context.jobs.refresh({ ...config.metadata, name });
      this.#confirm(config, name);
    }
  }

  /** Resolves to why no Job was created, if none was. Rejects with CreateFailed. */
  async create(config: JobConfig, trigger: string): Promise<string | undefined> {
    const { client, jobs, jobsOf, settings, random, telemetry } = this.#context;
    const { metadata, spec } = config;
    if (this.count(config).running >= (spec.scale?.maxReplicaCount ?? DEFAULT_MAX_REPLICAS))
      return "maxReplicaCount is reached";
    // Either way round, a late create would let the younger of two Jobs start first.
    const unseen = this.#unseen(config);
    if (unseen.includes(this.#lastQueued)) return UNANSWERED;
    // One character and nine more fit where a tick has its ten digits.
    const name = `${metadata.name}.t${Math.floor(random() * 36 ** 5).toString(36)}${Math.floor(random() * 36 ** 4).toString(36)}`;
    const { policy } = spec.concurrency;
    const grant = this.#jobQueue.requestStart(
      config,
      keyOf({ ...metadata, name }),
      policy === "Replace" ? "Forbid" : policy,
    );
    if (grant.kind === "skip" && grant.reason === "QueueFull") return grant.why;
    if (grant.kind === "skip" || grant.kind === "wait")
      return "the JobConfig is at its concurrency limit";
    if (grant.kind === "queue" && unseen.length > 0) return UNANSWERED;
    const lastPlace =
      jobsOf(config).filter(isQueued).length + 1 >= queueLimitOf(config, settings());
    if (grant.kind === "queue" && lastPlace && spec.schedule && !spec.schedule.disabled)
      return "the last place in the queue is kept for the schedule";
    this.#unconfirmed.set(name, Infinity);
    if (grant.kind === "queue") this.#lastQueued = name;
    try {
      jobs.absorb(
        await client.create(
          JOBS,
          triggeredJob(config, { name, trigger, started: grant.kind === "start" }, settings()),
        ),
      );
      this.#confirm(config, name);
      telemetry.acted(config, "Triggered");
      return undefined;
    } catch (error) {
      const settlesAtMs = settlesAtOf(error);
      if (settlesAtMs === undefined) this.#confirm(config, name);
      else this.#unconfirmed.set(name, settlesAtMs);
      throw new CreateFailed(
        `cannot create a Job: ${messageOf(error).replaceAll(name, `${metadata.name}.t…`)}`,
        { cause: error },
      );
    }
  }

  #unseen({ metadata }: JobConfig): string[] {
    return [...this.#unconfirmed.keys()].filter(
      (name) => !this.#context.jobs.get(keyOf({ ...metadata, name })),
    );
  }

  #confirm(config: JobConfig, name: string): void {
    this.#unconfirmed.delete(name);
    this.#jobQueue.cancelStart(config, keyOf({ ...config.metadata, name }));
  }
}
