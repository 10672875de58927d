/** The only part that grants a start. It also admits Jobs, and owns their status until they start. */
import { summarize } from "../../admission/findings.ts";
import { admitJob, parentNameOf, pendingConfigNameOf } from "../../admission/job.ts";
import { missingStartMark } from "../../admission/restore.ts";
import type { ConcurrencyPolicy } from "../../api/fields.ts";
import { JOB_CONFIGS, type JobConfig } from "../../api/job-config.ts";
import type { JobStatus } from "../../api/job-status.ts";
import {
  isActive,
  isQueued,
  type Job,
  JOB_CONFIG_WAIT_SECONDS,
  JOBS,
  stopOf,
} from "../../api/job.ts";
import { withoutNulls } from "../../api/json.ts";
import { controllerOf, keyOf } from "../../api/kubernetes.ts";
import { REPLACED_BY_ANNOTATION } from "../../api/names.ts";
import { messageOf, quote } from "../../api/text.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { hasStatus, settlesAtOf } from "../../kube/api-error.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import { type Context, familyOf, groupKeyOf, identityOf } from "../context.ts";
import { initialStatus } from "../job/status.ts";
import { kill } from "../kill.ts";
import { refuse } from "../refuse.ts";
import { dueMsOf, type Gate, isFull, isLimited, type Line, waitingIn } from "./gate.ts";
import { Gates, labelledGroupOf } from "./gates.ts";
import { type Grant, planGrant } from "./grant.ts";
import { withoutRepeats } from "./likeness.ts";
import { labelLineOf, lineKeyOf, Lines } from "./lines.ts";
import { type Mark, planLine } from "./plan.ts";

/** A family waits in its JobConfig's line or group, and in a line for Jobs that have only the label. */
function linesOf(
  family: string | undefined,
  config: JobConfig | undefined,
): (string | undefined)[] {
  return [family && labelLineOf(family), config && keyOf(config.metadata), groupKeyOf(config)];
}

/** A pod template of the Job's own gets no default: the next `kubectl apply` would take it out again. */
function asAdmitted(stored: Job, job: Job): Job {
  const own = pendingConfigNameOf(stored) ? undefined : stored.spec.template?.taskTemplate;
  const { template } = job.spec;
  const annotations = { ...job.metadata.annotations, ...missingStartMark(job) };
  return {
    ...job,
    metadata: { ...job.metadata, annotations },
    spec: {
      ...job.spec,
      template: own && template ? { ...template, taskTemplate: own } : template,
    },
  };
}

export class JobQueueController {
  readonly #context: Context;
  readonly #gates: Gates;
  readonly #lines: Lines;
  /** Keys are those of lines, or of groups, whose members' lines are served as one. */
  readonly #queue: WorkQueue;
  #onCancel: (config: JobConfig) => void = () => undefined;

  constructor(context: Context) {
    this.#context = context;
    this.#gates = new Gates(context);
    this.#lines = new Lines(context.jobs);
    this.#queue = context.queue({
      name: "JobQueueController",
      priority: "launch",
      reconcile: (key) => this.#reconcile(key),
    });
    context.jobs.subscribe(({ object, before }) => {
      if (isQueued(object)) this.#wake(lineKeyOf(object));
      if (before && (isQueued(before) || isActive(before))) {
        const config = context.configOf(before);
        this.#wake(
          lineKeyOf(before),
          ...linesOf(familyOf(before), config),
          config ? undefined : labelledGroupOf(before),
        );
      }
    });
    context.configs.subscribe(({ object, before, gone }) => {
      if (gone || object.metadata.generation !== before?.metadata.generation)
        this.#wake(...linesOf(identityOf(object), object), groupKeyOf(before));
    });
  }

  /** For a Job about to be created. After "start", it holds a slot until it is seen or cancelled. */
  requestStart(config: JobConfig, jobKey: string, policy = config.spec.concurrency.policy): Grant {
    const [family, grant] = [identityOf(config), this.#grant(config, policy)];
    if (grant.kind !== "start") return grant;
    return {
      kind: this.#gates.acquire(family, jobKey, config, policy !== "Allow") ? "start" : "queue",
    };
  }

  /** Whether a Job whose create went unanswered would be granted as much again. It keeps its slot. */
  stillGrants(config: JobConfig, jobKey: string): boolean {
    const [family, { store }] = [identityOf(config), this.#gates];
    const started = store.reservedIn(family).includes(jobKey);
    store.release(family, jobKey);
    const { kind } = this.#grant(config, config.spec.concurrency.policy);
    if (started) store.acquire(family, jobKey, Infinity);
    return kind === "start" || (kind === "queue" && !started);
  }

  #grant(config: JobConfig, policy: ConcurrencyPolicy): Grant {
    const gates = this.#gates.snapshot();
    const line = this.#line(groupKeyOf(config) ?? keyOf(config.metadata), gates);
    return planGrant(policy, gates(identityOf(config), config), line);
  }

  /** For a Job that is now in the cache, or is known never to appear. */
  cancelStart(config: JobConfig, jobKey: string): void {
    this.#gates.store.release(identityOf(config), jobKey);
    this.#wake(...linesOf(identityOf(config), config));
    this.#onCancel(config);
  }

  /** A cancelled start can free a slot without any change to a Job. */
  onCancel(listener: (config: JobConfig) => void): void {
    this.#onCancel = listener;
  }

  /** Whether the JobConfig's own limit has room that no waiting Job of it wants. */
  hasSpareSlot(config: JobConfig): boolean {
    const gates = this.#gates.snapshot();
    const line = this.#line(keyOf(config.metadata), gates);
    if (waitingIn(line).some((job) => dueMsOf(job) <= line.nowMs)) return false;
    return config.spec.concurrency.policy === "Allow" || !isFull(gates(identityOf(config), config));
  }

  #wake(...keys: (string | undefined)[]): void {
    for (const key of new Set(
      keys.flatMap((each) => (each === undefined ? [] : this.#servedAs(each))),
    )) {
      if (this.#linesUnder(key).some((line) => this.#lines.has(line))) this.#queue.add(key);
      const labelOnly = this.#context
        .membersOf(key)
        .map((member) => labelLineOf(identityOf(member)));
      for (const line of labelOnly) if (this.#lines.has(line)) this.#queue.add(line);
    }
  }

  #servedAs(key: string): string {
    return groupKeyOf(this.#context.configs.get(key)) ?? key;
  }

  #linesUnder(key: string): string[] {
    return key.includes("/@")
      ? this.#context.membersOf(key).map(({ metadata }) => keyOf(metadata))
      : [key];
  }

  #line(key: string, gates = this.#gates.snapshot()): Line {
    const { clock, configOf, configs } = this.#context;
    const gateOf = (job: Job): Gate => {
      // A Job that is not admitted yet has no family, but already waits at its JobConfig's gate.
      const config = pendingConfigNameOf(job) ? configs.get(lineKeyOf(job)) : configOf(job);
      return gates(config ? identityOf(config) : (familyOf(job) ?? ""), config);
    };
    return { ...this.#lines.get(this.#linesUnder(key)), gateOf, nowMs: clock.nowMs() };
  }

  async #reconcile(key: string): Promise<WakeAt> {
    const line = this.#line(key);
    // A start of unknown outcome is written again until it lands or the Job is seen to have changed.
    const doubtful = this.#gates.store.starting().find((job) => line.jobs.includes(job));
    if (doubtful) return this.#writeStart(doubtful).then(() => undefined);
    if (await this.#settleParents(line)) return undefined;
    // Its JobConfig has joined a group since, and the group has been woken.
    if (this.#servedAs(key) !== key) return undefined;
    const step = planLine(this.#line(key));
    switch (step.kind) {
      case "idle":
        return step.wakeAtMs;
      case "admit":
        return this.#admit(step.job);
      case "start":
        await this.#start(step.job);
        break;
      case "refuse":
        await this.#refuse(step.job, step.message);
        break;
      case "replace":
        if (
          await kill(this.#context, step.victim, {
            [REPLACED_BY_ANNOTATION]: step.job.metadata.name,
          })
        )
          this.#context.telemetry.acted(step.victim, "Replaced");
        break;
      case "mark":
        await this.#mark([step, ...(step.others ?? [])]);
    }
    // Each write changes a Job, and that brings the line back for its next step.
    return undefined;
  }

  /** Fetches a parent that the cache lacks. Resolves to true if that, or its absence, needed a write. */
  async #settleParents(line: Line): Promise<boolean> {
    for (const job of withoutRepeats(line)) {
      const owner = controllerOf(job.metadata, JOB_CONFIGS);
      if (
        !owner ||
        pendingConfigNameOf(job) ||
        this.#context.configOf(job) ||
        stopOf(job, line.nowMs)
      )
        continue;
      const parent = await this.#context.configs.refresh({ ...job.metadata, name: owner.name });
      if (parent?.metadata.uid === owner.uid) continue;
      await this.#refuse(job, `its JobConfig ${quote(owner.name)} no longer exists`);
      return true;
    }
    return false;
  }

  async #admit(stored: Job): Promise<WakeAt> {
    const { client, clock, configs, jobs, settings, events } = this.#context;
    const [name, named] = [parentNameOf(stored), pendingConfigNameOf(stored) !== undefined];
    const parent =
      name === undefined ? undefined : await configs.refresh({ ...stored.metadata, name });
    const giveUpMs = Date.parse(stored.metadata.creationTimestamp) + JOB_CONFIG_WAIT_SECONDS * 1000;
    if (named && !parent && clock.nowMs() < giveUpMs) return giveUpMs;
    const { job, errors, warnings } = admitJob(withoutNulls(stored), parent, settings());
    try {
      if (errors.length > 0) await this.#refuse(stored, summarize(errors));
      else await jobs.settle(stored, client.replace(JOBS, asAdmitted(stored, job)));
    } catch (error) {
      if (errors.length > 0 || !hasStatus(error, 400, 413, 422)) throw error;
      await this.#refuse(stored, messageOf(error));
    }
    if (warnings.length > 0) events.warn(stored, "AdmissionWarning", summarize(warnings));
    return undefined;
  }

  async #mark(marks: readonly Mark[]): Promise<void> {
    const writes = marks.map(({ job, cause }) =>
      this.#writeStatus(job, initialStatus(job, { queueing: cause })),
    );
    await Promise.allSettled(writes);
    await Promise.all(writes);
  }

  async #start(job: Job): Promise<void> {
    const { client, jobs } = this.#context;
    const annotations = missingStartMark(job);
    if (annotations) {
      const metadata = { resourceVersion: job.metadata.resourceVersion, annotations };
      await jobs.settle(job, client.patch(JOBS, job.metadata, { metadata }));
      return;
    }
    const [family, key] = [familyOf(job), keyOf(job.metadata)];
    const config = this.#context.configOf(job);
    if (family !== undefined && !this.#gates.acquire(family, key, config, isLimited(job))) return;
    try {
      await this.#writeStart(job);
    } catch (error) {
      if (settlesAtOf(error) === undefined) this.#gates.store.release(family ?? "", key);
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
