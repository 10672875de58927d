/** Starts Jobs from a backlog. */
import { summarize, under } from "../../admission/findings.ts";
import { checkSchedulable } from "../../admission/job-config.ts";
import { checkInterpretable } from "../../admission/scale.ts";
import { parseBoolean } from "../../triggers/values.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { type Job, stopOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { LIMITS } from "../../api/limits.ts";
import { KEDA_PAUSED_ANNOTATION, TEMPLATE_HASH_ANNOTATION } from "../../api/names.ts";
import {
  type Scale,
  type ScaleBackoff,
  type ScaleStatus,
  triggerNamesOf,
} from "../../api/scale.ts";
import { formatTime } from "../../api/time.ts";
import type { WorkQueue } from "../../kube/work-queue.ts";
import type { TriggerReader } from "../../triggers/reader.ts";
import type { Context } from "../context.ts";
import { problemOf } from "../cron/track.ts";
import type { JobQueueController } from "../job-queue/controller.ts";
import { kill } from "../kill.ts";
import { backoffAfter, describeBackoff, hasExpired, isWaiting, storedBackoff } from "./backoff.ts";
import { CreateFailed, TriggeredJobCreator } from "./job-creator.ts";
import { planScale } from "./plan.ts";
import { intervalMsOf, poll, type Sample } from "./poller.ts";
import { describeFailures, differenceOf, type ScaleReport, triggerFigures } from "./report.ts";
import { templateHashOf } from "./triggered-job.ts";

/** A new leader's first polls are spread over this long, and keep their distance from then on. */
const SPREAD_MS = 5000;
/** A value that changes no decision is written at most this often. */
const VALUE_QUIET_MS = 15_000;

interface Scaler {
  readonly creator: TriggeredJobCreator;
  config: JobConfig;
  /** Why it does not poll. */
  idle: ScaleReport["state"] | undefined;
  /** What its triggers ignore, if it was stored with such a fault. */
  ignored: string;
  polling: AbortController | undefined;
  sample: Sample | undefined;
  figures: ScaleStatus | undefined;
  backoff: ScaleBackoff | undefined;
  valueWrittenMs: number;
  createFailure: string | undefined;
}

export function isPaused({ metadata, spec }: JobConfig): boolean {
  const annotation = metadata.annotations?.[KEDA_PAUSED_ANNOTATION];
  return (
    spec.scale?.paused === true || (annotation !== undefined && parseBoolean(annotation) !== false)
  );
}

export class ScaleController {
  readonly #context: Context;
  readonly #jobQueue: JobQueueController;
  readonly #reader: TriggerReader;
  readonly #queue: WorkQueue;
  readonly #scalers = new Map<string, Scaler>();
  #onReport: (key: string) => void = () => undefined;

  /** Polling ends when `signal` aborts. */
  constructor(
    context: Context,
    jobQueue: JobQueueController,
    reader: TriggerReader,
    signal: AbortSignal,
  ) {
    this.#context = context;
    this.#jobQueue = jobQueue;
    this.#reader = reader;
    this.#queue = context.queue({
      name: "ScaleController",
      priority: "routine",
      reconcile: (key) => this.#reconcile(key),
    });
    let starting = true;
    context.configs.subscribe(({ object, before, gone }) => {
      if (gone) this.#forget(keyOf(object.metadata));
      else if (!signal.aborted) this.#follow(object, before, starting);
    });
    starting = false;
    context.jobs.subscribe(({ object, before }) => {
      if (before && !isTerminal(before.status) && isTerminal(object.status)) this.#ended(object);
    });
    signal.addEventListener("abort", () =>
      [...this.#scalers.keys()].forEach((key) => this.#forget(key)),
    );
  }

  onReport(listener: (key: string) => void): void {
    this.#onReport = listener;
  }

  reportOn({ metadata, spec }: JobConfig): ScaleReport | undefined {
    const scaler = spec.scale && this.#scalers.get(keyOf(metadata));
    if (!scaler) return undefined;
    const { backoff, idle, createFailure } = scaler;
    const figures = scaler.figures && { ...scaler.figures, backoff };
    if (idle) return { figures, state: idle, blocked: idle.reason !== "Paused" };
    if (createFailure)
      return { figures, state: { reason: "CreateFailed", message: createFailure }, blocked: true };
    const [failures, delay] = [describeFailures(figures), describeBackoff(backoff)];
    const reason = failures ? "TriggerFailed" : delay ? "BackOff" : "Polling";
    const message = [failures, delay, scaler.ignored].filter(Boolean).join("; ");
    const blocked = figures?.triggers.every(({ error }) => error) ?? false;
    return { figures, state: { reason, message }, blocked };
  }

  #ended(job: Job): void {
    const { configOf, clock } = this.#context;
    const config = configOf(job);
    const scaler = config && this.#scalers.get(keyOf(config.metadata));
    if (scaler) this.#setBackoff(scaler, backoffAfter(scaler.backoff, config, job, clock.nowMs()));
  }

  #setBackoff(scaler: Scaler, backoff: ScaleBackoff | undefined): void {
    if (backoff === scaler.backoff) return;
    if (backoff?.until && backoff.until !== scaler.backoff?.until)
      this.#context.events.warn(scaler.config, "BackOff", describeBackoff(backoff));
    scaler.backoff = backoff;
    this.#onReport(keyOf(scaler.config.metadata));
  }

  #follow(config: JobConfig, before: JobConfig | undefined, starting: boolean): void {
    const key = keyOf(config.metadata);
    const known = this.#scalers.get(key);
    const same =
      config.metadata.generation === before?.metadata.generation &&
      isPaused(config) === isPaused(before ?? config);
    if (same || (!known && !config.spec.scale)) return;
    const scaler: Scaler = known ?? {
      config,
      creator: new TriggeredJobCreator(this.#context, this.#jobQueue),
      figures: config.status?.scale && { ...config.status.scale, backoff: undefined },
      backoff: undefined,
      valueWrittenMs: -Infinity,
      idle: undefined,
      ignored: "",
      polling: undefined,
      sample: undefined,
      createFailure: undefined,
    };
    this.#scalers.set(key, scaler);
    scaler.polling?.abort();
    const { scale } = config.spec;
    Object.assign(scaler, {
      config,
      sample: undefined,
      createFailure: undefined,
      backoff: known ? undefined : storedBackoff(config, this.#context.jobsOf(config)),
      idle: this.#idleCause(config),
    });
    scaler.ignored =
      scale && !scaler.idle ? summarize(under(["spec", "scale"], checkInterpretable(scale))) : "";
    this.#release(scaler, scale && !scaler.idle ? scale.triggers.length : 0);
    if (scale && !scaler.idle) this.#startPolling(scaler, scale, starting);
    this.#queue.add(key);
  }

  #idleCause(config: JobConfig): Scaler["idle"] {
    if (!config.spec.scale || config.metadata.deletionTimestamp || isPaused(config))
      return { reason: "Paused", message: "scaling is paused" };
    const message =
      problemOf(config, this.#context.settings()) ?? summarize(checkSchedulable(config.spec));
    return message ? { reason: "InvalidSpec", message } : undefined;
  }

  #startPolling(scaler: Scaler, scale: Scale, starting: boolean): void {
    const { config, creator } = scaler;
    const { signal } = (scaler.polling = new AbortController());
    const firstDelayMs = starting
      ? this.#context.random() * Math.min(SPREAD_MS, intervalMsOf(scale))
      : 0;
    const onSample = (sample: Sample): void => {
      if (signal.aborted) return;
      scaler.sample = sample;
      this.#queue.add(keyOf(config.metadata));
    };
    void poll(
      this.#context,
      {
        config,
        scale,
        firstDelayMs,
        onSample,
        reader: this.#reader,
        count: () => creator.count(config),
      },
      signal,
    );
  }

  /** Lets go of the connections of all but the first `kept` triggers. */
  #release({ config }: Scaler, kept: number): void {
    for (let i = kept; i < LIMITS.triggers.max; i++)
      this.#reader.connections.release(`${config.metadata.uid}/${i}`);
  }

  #forget(key: string): void {
    const scaler = this.#scalers.get(key);
    if (!scaler) return;
    scaler.polling?.abort();
    this.#release(scaler, 0);
    this.#scalers.delete(key);
  }

  async #reconcile(key: string): Promise<undefined> {
    const scaler = this.#scalers.get(key);
    if (!scaler) return;
    await scaler.creator.settle(scaler.config);
    const { config, sample, idle, creator } = scaler;
    scaler.sample = undefined;
    if (config.spec.scale && !idle) {
      if (config.spec.scale.rollout?.strategy === "immediate") await this.#rollOut(scaler, config);
      if (sample) await this.#decide(scaler, config, config.spec.scale, sample);
    }
    if (creator.settlesInMs !== undefined) this.#queue.addAfter(key, creator.settlesInMs);
  }

  #isCurrent(scaler: Scaler, config: JobConfig): boolean {
    return scaler.config === config && this.#scalers.get(keyOf(config.metadata)) === scaler;
  }

  async #rollOut(scaler: Scaler, config: JobConfig): Promise<void> {
    const { jobsOf, clock, telemetry } = this.#context;
    const hash = templateHashOf(config);
    for (const job of jobsOf(config)) {
      const outdated =
        job.spec.type === "Triggered" &&
        (job.metadata.annotations?.[TEMPLATE_HASH_ANNOTATION] ?? hash) !== hash;
      if (
        !outdated ||
        isTerminal(job.status) ||
        stopOf(job, clock.nowMs()) ||
        !this.#isCurrent(scaler, config)
      )
        continue;
      if (await kill(this.#context, job)) telemetry.acted(job, "RolledOut");
      else this.#queue.addAfter(keyOf(config.metadata), 100);
    }
  }

  async #decide(
    scaler: Scaler,
    config: JobConfig,
    scale: Scale,
    { outcomes, counts: earlier }: Sample,
  ): Promise<void> {
    const { clock, events } = this.#context;
    // A Job that has ended or got going since the reads began may still be in their values.
    const now = scaler.creator.count(config);
    const counts = {
      running: Math.max(now.running, earlier.running),
      pending: Math.max(now.pending, earlier.pending),
    };
    const decision = planScale(
      scale,
      outcomes.map((each) => ("error" in each ? undefined : each)),
      counts,
    );
    const trigger = triggerNamesOf(scale)[decision.cause ?? -1] ?? "minReplicaCount";
    let created = 0;
    let message: string | undefined;
    let failure: string | undefined;
    try {
      // A newer sample takes over, so a long run of creates never acts on an old value.
      while (
        created < decision.create &&
        !message &&
        !scaler.sample &&
        this.#isCurrent(scaler, config)
      ) {
        message = isWaiting(scaler.backoff, clock.nowMs())
          ? "its Jobs keep failing"
          : await scaler.creator.create(config, trigger);
        if (!message) created++;
      }
    } catch (error) {
      if (!(error instanceof CreateFailed)) throw error;
      message = failure = error.message;
      events.warn(config, "CreateJobFailed", failure);
    }
    const figures: ScaleStatus = {
      ...counts,
      created,
      message,
      triggers: triggerFigures(scale, outcomes),
      wanted: decision.wanted,
      lastScaleTime: created > 0 ? formatTime(clock.nowMs()) : scaler.figures?.lastScaleTime,
    };
    if (describeFailures(figures)) events.warn(config, "TriggerFailed", describeFailures(figures));
    if (scaler.backoff && hasExpired(scaler.backoff, figures, clock.nowMs()))
      this.#setBackoff(scaler, undefined);
    this.#publish(scaler, figures, failure);
  }

  #publish(scaler: Scaler, figures: ScaleStatus, createFailure: string | undefined): void {
    const [difference, nowMs] = [
      differenceOf(scaler.figures, figures),
      this.#context.clock.monotonicMs(),
    ];
    const quiet =
      difference === undefined ||
      (difference === "value" && nowMs - scaler.valueWrittenMs < VALUE_QUIET_MS);
    if (quiet && createFailure === scaler.createFailure) return;
    if (difference === "value") scaler.valueWrittenMs = nowMs;
    Object.assign(scaler, { figures, createFailure });
    this.#onReport(keyOf(scaler.config.metadata));
  }
}
