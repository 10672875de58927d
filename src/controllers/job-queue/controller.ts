/** The only part that grants a start. It also admits Jobs, and owns their status until they start. */
import { summarize } from "../../admission/findings.ts";
import { admitJob, parentNameOf } from "../../admission/job.ts";
import { concurrencyLimitOf, JOB_CONFIGS, type JobConfig } from "../../api/job-config.ts";
import type { JobStatus } from "../../api/job-status.ts";
import { isActive, isQueued, type Job, JOBS, stopOf } from "../../api/job.ts";
import { withoutNulls } from "../../api/json.ts";
import { controllerOf, hasEnded, keyOf } from "../../api/kubernetes.ts";
import { messageOf, quote } from "../../api/text.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { isInvalid, settlesAtOf } from "../../kube/api-error.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import { type Context, familyOf, identityOf } from "../context.ts";
import { initialStatus } from "../job/status.ts";
import { refuse } from "../refuse.ts";
import { ActiveJobStore } from "./active-job-store.ts";
import { lineKeyOf, Lines } from "./lines.ts";
import { type Grant, isLimited, type Line, planGrant, planLine, type Slots } from "./plan.ts";

export class JobQueueController {
  readonly #context: Context;
  readonly #store: ActiveJobStore;
  readonly #lines: Lines;
  readonly #queue: WorkQueue;

  constructor(context: Context) {
    this.#context = context;
    this.#store = new ActiveJobStore(context.jobs);
    this.#lines = new Lines(context.jobs);
    this.#queue = context.queue({
      name: "JobQueueController",
      priority: "launch",
      reconcile: (key) => this.#reconcile(key),
    });
    context.jobs.subscribe(({ object, before }) => {
      if (isQueued(object)) this.#queue.add(lineKeyOf(object));
      if (before && (isQueued(before) || isActive(before))) {
        this.#wake(lineKeyOf(before), familyOf(before), context.configOf(before));
      }
    });
    context.configs.subscribe(({ object, before, gone }) => {
      if (gone || object.metadata.generation !== before?.metadata.generation) {
        this.#wake(undefined, identityOf(object), object);
      }
    });
  }

  /** For a Job about to be created. After "start", it holds a slot until it is seen or cancelled. */
  requestStart(config: JobConfig, jobKey: string): Grant {
    const family = identityOf(config);
    const { policy } = config.spec.concurrency;
    const grant = planGrant(
      policy,
      this.#slots(family, config),
      this.#line(keyOf(config.metadata)),
    );
    if (grant.kind !== "start") return grant;
    const limit = policy === "Allow" ? Infinity : concurrencyLimitOf(config);
    return { kind: this.#store.acquire(family, jobKey, limit) ? "start" : "queue" };
  }

  /** For a Job that is now in the cache, or is known never to appear. */
  cancelStart(config: JobConfig, jobKey: string): void {
    this.#store.release(identityOf(config), jobKey);
    this.#wake(undefined, identityOf(config), config);
  }

  /** A family has up to two lines: its JobConfig's, and one for Jobs that have only the label. */
  #wake(line: string | undefined, family: string | undefined, config: JobConfig | undefined): void {
    for (const key of new Set([
      line,
      family?.replace("/", "/~"),
      config && keyOf(config.metadata),
    ])) {
      if (key !== undefined && this.#lines.has(key)) this.#queue.add(key);
    }
  }

  #line(key: string): Omit<Line, "slotsOf"> {
    const { clock, settings } = this.#context;
    const maxQueued = settings().jobConfigs.maxEnqueuedJobs ?? Infinity;
    return { jobs: this.#lines.get(key), maxQueued, nowMs: clock.nowMs() };
  }

  #slots(family: string, config: JobConfig | undefined): Slots {
    const [taken, limit] = [this.#store.count(family), concurrencyLimitOf(config)];
    const lagsBehindPods = (job: Job): boolean => {
      const [pods, tasks] = [this.#context.podsOf(job), job.status?.tasks ?? []];
      if (!pods.every(hasEnded)) return false;
      return pods.length > tasks.length || tasks.some((task) => task.finishTimestamp === undefined);
    };
    return {
      taken,
      limit,
      freeingUp: taken === limit && this.#store.activeIn(family).some(lagsBehindPods),
    };
  }

  async #reconcile(key: string): Promise<WakeAt> {
    const line = this.#line(key);
    // A start of unknown outcome is written again until it lands or the Job is seen to have changed.
    const doubtful = line.jobs.find((job) =>
      this.#store.isReserved(familyOf(job) ?? "", keyOf(job.metadata)),
    );
    if (doubtful) return this.#writeStart(doubtful).then(() => undefined);
    if (await this.#settleParents(line)) return undefined;
    const slots = new Map<string, Slots>();
    const slotsOf = (job: Job): Slots => {
      const family = familyOf(job) ?? "";
      const known = slots.get(family) ?? this.#slots(family, this.#context.configOf(job));
      slots.set(family, known);
      return known;
    };
    const step = planLine({ ...this.#line(key), slotsOf });
    switch (step.kind) {
      case "idle":
        return step.wakeAtMs;
      case "admit":
        await this.#admit(step.job);
        break;
      case "start":
        await this.#start(step.job);
        break;
      case "refuse":
        await this.#refuse(step.job, step.message);
        break;
      case "mark":
        await this.#writeStatus(step.job, initialStatus(step.job, { queueing: step.cause }));
    }
    // Each write changes the Job, and that brings the line back for its next step.
    return undefined;
  }

  /** Fetches a parent that the cache lacks. Resolves to true if that, or its absence, needed a write. */
  async #settleParents({ jobs, nowMs }: Omit<Line, "slotsOf">): Promise<boolean> {
    for (const job of jobs) {
      const owner = controllerOf(job.metadata, JOB_CONFIGS);
      if (!owner || job.spec.configName || this.#context.configOf(job) || stopOf(job, nowMs))
        continue;
      const parent = await this.#context.configs.refresh({ ...job.metadata, name: owner.name });
      if (parent?.metadata.uid === owner.uid) continue;
      await this.#refuse(job, `its JobConfig ${quote(owner.name)} no longer exists`);
      return true;
    }
    return false;
  }

  async #admit(stored: Job): Promise<void> {
    const { client, configs, jobs, settings, events } = this.#context;
    const name = parentNameOf(stored);
    const parent =
      name === undefined ? undefined : await configs.refresh({ ...stored.metadata, name });
    const { job, errors, warnings } = admitJob(withoutNulls(stored), parent, settings());
    if (errors.length > 0) return this.#refuse(stored, summarize(errors));
    try {
      await jobs.settle(stored, client.replace(JOBS, job));
    } catch (error) {
      if (!isInvalid(error)) throw error;
      return this.#refuse(stored, messageOf(error));
    }
    if (warnings.length > 0) events.warn(stored, "AdmissionWarning", summarize(warnings));
  }

  async #start(job: Job): Promise<void> {
    const [family, key] = [familyOf(job), keyOf(job.metadata)];
    const limit = isLimited(job) ? concurrencyLimitOf(this.#context.configOf(job)) : Infinity;
    if (family !== undefined && !this.#store.acquire(family, key, limit)) return;
    try {
      await this.#writeStart(job);
    } catch (error) {
      if (settlesAtOf(error) === undefined) this.#store.release(family ?? "", key);
      throw error;
    }
  }

  async #writeStart(job: Job): Promise<void> {
    const nowMs = this.#context.clock.nowMs();
    const status = initialStatus(job, { waiting: { reason: "PendingCreation" } });
    if (!(await this.#writeStatus(job, { ...status, startTime: formatTime(nowMs) }))) return;
    const readyMs = Math.max(
      Date.parse(job.metadata.creationTimestamp),
      timeMs(job.spec.startPolicy?.startAfter) ?? 0,
    );
    this.#context.telemetry.jobStarted(job, Math.max(0, nowMs - readyMs) / 1000);
  }

  #writeStatus(job: Job, status: JobStatus): Promise<Job | undefined> {
    const { client, jobs } = this.#context;
    const sequence = status.startTime ? undefined : this.#lines.sequenceOf(job);
    return jobs.settle(
      job,
      client.replaceStatus(JOBS, { ...job, status: { ...status, sequence } }),
    );
  }

  async #refuse(job: Job, message: string): Promise<void> {
    await refuse(this.#context, job, message);
    this.#context.events.warn(job, "AdmissionRefused", message);
  }
}
