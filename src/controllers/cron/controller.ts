/** Creates a Job for each tick, or records why not. It owns the ledgers, but does not store them. */
import { concurrencyLimitOf, type JobConfig } from "../../api/job-config.ts";
import type { Cause } from "../../api/job-status.ts";
import { type Job, tickOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { messageOf } from "../../api/text.ts";
import { timeMs } from "../../api/time.ts";
import { hasStatus } from "../../kube/api-error.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import type { Context } from "../context.ts";
import type { JobCreator, Outcome } from "./job-creator.ts";
import {
  cursorOf,
  describeSkip,
  type Ledger,
  type Skip,
  skipOf,
  withRun,
  withSkip,
} from "./ledger.ts";
import { planTicks, type Step } from "./plan.ts";
import { Track } from "./track.ts";

const RECHECK_MS = 50;

/** The CronController's part of a JobConfig's status. */
export interface ScheduleReport {
  readonly ledger: Ledger;
  readonly generation: number | undefined;
  readonly nextTickMs: number | undefined;
  readonly obstacle: Cause | undefined;
}

export class CronController {
  readonly #context: Context;
  readonly #creator: JobCreator;
  readonly #queue: WorkQueue;
  readonly #tracks = new Map<string, Track>();
  readonly #startedMs: number;
  #onReport: (key: string) => void = () => undefined;

  constructor(context: Context, creator: JobCreator) {
    this.#context = context;
    this.#creator = creator;
    this.#startedMs = context.clock.monotonicMs();
    this.#queue = context.queue({
      name: "CronController",
      priority: "tick",
      reconcile: (key) => this.#reconcile(key).finally(() => this.#onReport(key)),
    });
    context.configs.subscribe(({ object, before, gone }) => {
      if (gone || object.metadata.generation !== before?.metadata.generation) {
        this.#queue.add(keyOf(object.metadata));
      }
      if (gone) creator.forget(object);
    });
    context.jobs.subscribe(({ object, before }) => {
      if (!before) this.#notice(object);
    });
    context.onSettingsChange(() => {
      for (const key of this.#tracks.keys()) this.#queue.add(key);
    });
  }

  onReport(listener: (key: string) => void): void {
    this.#onReport = listener;
  }

  /** Undefined until the JobConfig has had its first turn. */
  reportOn({ metadata }: JobConfig): ScheduleReport | undefined {
    const track = this.#tracks.get(keyOf(metadata));
    if (track?.uid !== metadata.uid) return undefined;
    const { ledger, generation, nextTickMs, problem, createFailure } = track;
    const message = problem ?? createFailure;
    const reason = problem === undefined ? "CreateFailed" : "InvalidSpec";
    return {
      ledger,
      generation,
      nextTickMs,
      obstacle: message === undefined ? undefined : { reason, message },
    };
  }

  #notice(job: Job): void {
    const [tickMs, config] = [tickOf(job), this.#context.configOf(job)];
    const track = config && this.#tracks.get(keyOf(config.metadata));
    if (tickMs === undefined || !config || track?.uid !== config.metadata.uid) return;
    if (tickMs <= (timeMs(track.ledger.lastScheduled) ?? 0)) return;
    track.unrecorded.add(tickMs);
    this.#queue.add(keyOf(config.metadata));
  }

  #trackOf(config: JobConfig): Track {
    const { clock, settings, jobsOf } = this.#context;
    const key = keyOf(config.metadata);
    const known = this.#tracks.get(key);
    if (known?.uid === config.metadata.uid) return known;
    const track = new Track(config, settings(), clock.nowMs());
    this.#tracks.set(key, track);
    for (const job of jobsOf(config)) this.#notice(job);
    return track;
  }

  async #reconcile(key: string): Promise<WakeAt> {
    const { configs, clock, settings } = this.#context;
    const config = configs.get(key);
    if (!config || config.metadata.deletionTimestamp) {
      this.#tracks.delete(key);
      return undefined;
    }
    const [track, current] = [this.#trackOf(config), settings()];
    track.observe(config, current, clock.nowMs());
    await this.#creator.resolveDoubt(config);
    for (const step of this.#plan(config, track)) {
      if (await this.#take(step, config, track)) continue;
      this.#queue.addAfter(key, RECHECK_MS);
      return undefined;
    }
    if (track.ending) {
      track.adopt(config, current, clock.nowMs());
      this.#queue.add(key);
    }
    const wakeMs = Math.min(track.nextTickMs ?? Infinity, ...track.unrecorded);
    return wakeMs === Infinity ? undefined : wakeMs;
  }

  #plan(config: JobConfig, track: Track): Step[] {
    const { clock, settings } = this.#context;
    const nowMs = clock.nowMs();
    return planTicks({
      timetable: track.timetable,
      cursorMs: cursorOf(track.ledger),
      untilMs: Math.min(nowMs, track.ending?.atMs ?? Infinity),
      unrecorded: [...track.unrecorded],
      // Measured backwards from now, so that it moves with the clock when that jumps.
      leadingSinceMs: nowMs - (clock.monotonicMs() - this.#startedMs),
      settings: settings().cron,
      forbidAbove:
        config.spec.concurrency.policy === "Forbid" ? concurrencyLimitOf(config) : undefined,
      outdated: track.ending?.unseen,
      createFailure: track.createFailure,
    });
  }

  /** Resolves to whether the step is done. */
  async #take(step: Step, config: JobConfig, track: Track): Promise<boolean> {
    if (step.kind === "skip") {
      this.#skip(step, config, track);
      return true;
    }
    const { tickMs } = step;
    const exists = step.kind === "ran" || track.unrecorded.has(tickMs);
    const outcome: Outcome = exists ? { kind: "ran" } : await this.#run(tickMs, config, track);
    if (outcome.kind === "skip") {
      if (outcome.reason === "CreateFailed") track.createFailure = outcome.why;
      this.#skip(outcome, config, track);
    } else if (outcome.kind === "ran") {
      track.ledger = withRun(track.ledger, tickMs);
      track.unrecorded.delete(tickMs);
      track.createFailure = undefined;
    }
    return outcome.kind !== "wait";
  }

  async #run(tickMs: number, config: JobConfig, track: Track): Promise<Outcome> {
    if (track.problem !== undefined)
      return { kind: "skip", ...skipOf(tickMs, "InvalidSpec", track.problem) };
    try {
      return await this.#creator.create(config, tickMs);
    } catch (error) {
      track.createFailure = messageOf(error);
      this.#context.events.warn(config, "CreateJobFailed", track.createFailure);
      // A tick that is being refused must not outlive its schedule, and run after a disabling.
      if (!track.ending || !hasStatus(error, 403, 404)) throw error;
      return { kind: "skip", ...skipOf(tickMs, "CreateFailed", track.createFailure) };
    }
  }

  #skip(skip: Skip, config: JobConfig, track: Track): void {
    const { events, telemetry } = this.#context;
    track.ledger = withSkip(track.ledger, skip);
    telemetry.ticksSkipped(config, skip.reason, skip.range.count);
    events.warn(
      config,
      skip.reason === "CreateFailed" ? "CreateJobFailed" : "SkippedJobSchedule",
      describeSkip(skip),
    );
  }
}
