/** Creates a Job for each tick, or records why not. It owns the ledgers, but does not store them. */
import type { JobConfig } from "../../api/job-config.ts";
import { type Cause, isTerminal } from "../../api/job-status.ts";
import { type Job, tickOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { RESUME_ANNOTATION } from "../../api/names.ts";
import { messageOf } from "../../api/text.ts";
import { timeMs } from "../../api/time.ts";
import { hasStatus } from "../../kube/api-error.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import { NEVER } from "../../schedule/timetable.ts";
import type { Context } from "../context.ts";
import type { Calendars } from "./calendars.ts";
import type { JobCreator, Outcome } from "./job-creator.ts";
import { describeSkip, type Ledger, type Skip, skipOf, withRun, withSkip } from "./ledger.ts";
import { planTicks, type Step } from "./plan.ts";
import { cutShort, type Moment, situationOf } from "./situation.ts";
import { describeStop, limitReached, withTally } from "./tally.ts";
import { Track } from "./track.ts";

const RECHECK_MS = 50;
/** Each tick reads its calendars afresh. Between ticks, these keep the status current. */
const CALENDAR_POLL_MS = 15_000;
const HELD_POLL_MS = 2000;

/** The CronController's part of a JobConfig's status. */
export interface ScheduleReport {
  readonly ledger: Ledger;
  readonly generation: number | undefined;
  readonly nextTickMs: number | undefined;
  /** When that tick gets its Job. */
  readonly nextDueMs: number | undefined;
  readonly obstacle: Cause | undefined;
}

export class CronController {
  readonly #context: Context;
  readonly #creator: JobCreator;
  readonly #calendars: Calendars;
  readonly #queue: WorkQueue;
  readonly #tracks = new Map<string, Track>();
  readonly #startedMs: number;
  #onReport: (key: string) => void = () => undefined;

  constructor(context: Context, creator: JobCreator, calendars: Calendars) {
    this.#context = context;
    this.#calendars = calendars;
    this.#creator = creator;
    this.#startedMs = context.clock.monotonicMs();
    this.#queue = context.queue({
      name: "CronController",
      priority: "tick",
      reconcile: (key) => this.#reconcile(key).finally(() => this.#onReport(key)),
    });
    context.configs.subscribe(({ object, before, gone }) => {
      const resumed =
        object.metadata.annotations?.[RESUME_ANNOTATION] !==
        before?.metadata.annotations?.[RESUME_ANNOTATION];
      if (gone || resumed || object.metadata.generation !== before?.metadata.generation) {
        this.#queue.add(keyOf(object.metadata));
      }
      if (gone) creator.forget(object);
    });
    context.jobs.subscribe(({ object, before }) => {
      if (!before) this.#notice(object);
      const config =
        isTerminal(object.status) && !isTerminal(before?.status) && context.configOf(object);
      if (config && config.spec.schedule?.stopAfter) this.#queue.add(keyOf(config.metadata));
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
    const { ledger, generation, nextTickMs, jitter } = track;
    const held = track.calendarProblem && `ticks are held, since ${track.calendarProblem}`;
    const obstacles = {
      InvalidSpec: track.problem,
      CalendarUnavailable: held,
      CreateFailed: track.createFailure,
    };
    const [obstacle] = Object.entries(obstacles).flatMap(([reason, message]) =>
      message ? [{ reason, message }] : [],
    );
    return {
      ledger,
      generation,
      nextTickMs,
      obstacle,
      nextDueMs: nextTickMs && jitter.dueMs(nextTickMs),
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
    const doubtMs = await this.#creator.resolveDoubt(config);
    if (doubtMs > 0) {
      this.#queue.addAfter(key, doubtMs);
      return undefined;
    }
    await this.#readCalendars(config, track);
    this.#tally(config, track);
    const moment = {
      nowMs: clock.nowMs(),
      monotonicMs: clock.monotonicMs(),
      startedMs: this.#startedMs,
      settings: current,
    };
    const situation = situationOf(config, track, moment);
    for (const step of planTicks(situation)) {
      const stopped = step.kind === "run" && track.ledger.stopAfter?.stoppedBy;
      if (stopped || !(await this.#take(step, config, track))) {
        this.#queue.addAfter(key, RECHECK_MS);
        return undefined;
      }
      if (step.kind !== "skip") this.#tally(config, track);
    }
    const { stopAfter } = track.ledger;
    if (
      typeof situation.bar === "object" &&
      stopAfter?.stoppedBy &&
      !limitReached(stopAfter, config)
    ) {
      track.ledger = { ...track.ledger, stopAfter: { ...stopAfter, stoppedBy: undefined } };
      this.#tally(config, track);
    }
    if (track.ending) this.#adopt(config, track, moment);
    return track.wakeAtMs;
  }

  #adopt(config: JobConfig, track: Track, { nowMs, settings }: Moment): void {
    const tickMs = cutShort(track, nowMs);
    const why = "the schedule was turned off while jitter was putting it off";
    if (tickMs !== undefined) this.#skip(skipOf(tickMs, "ScheduleChanged", why), config, track);
    track.adopt(config, settings, nowMs);
    this.#queue.add(keyOf(config.metadata));
  }

  #tally(config: JobConfig, track: Track): void {
    const before = track.ledger.stopAfter?.stoppedBy;
    track.ledger = withTally(track.ledger, config, () => this.#context.jobsOf(config));
    if (!before && track.ledger.stopAfter?.stoppedBy === "ConsecutiveFailures")
      this.#context.events.warn(
        config,
        "ScheduleStopped",
        describeStop(config, track.ledger.stopAfter),
      );
  }

  async #readCalendars(config: JobConfig, track: Track): Promise<void> {
    const { clock, settings, events } = this.#context;
    const exclude = track.timetable === NEVER ? undefined : config.spec.schedule?.exclude;
    const days = exclude ? await this.#calendars.daysOf(config) : [];
    track.exclude(days, settings(), clock.monotonicMs());
    if (typeof days === "string") events.warn(config, "CalendarUnavailable", days);
    if (exclude?.calendars?.length)
      this.#queue.addAfter(
        keyOf(config.metadata),
        typeof days === "string" ? HELD_POLL_MS : CALENDAR_POLL_MS,
      );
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
      const { clock, telemetry } = this.#context;
      const dueMs = Math.min(track.jitter.dueMs(tickMs), Math.floor(clock.nowMs() / 1000) * 1000);
      const outcome = await this.#creator.create(config, tickMs, dueMs);
      const missed = clock.nowMs() - dueMs > clock.monotonicMs() - this.#startedMs;
      if (outcome.kind === "ran" && missed) telemetry.acted(config, "CaughtUp");
      return outcome;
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
    if (skip.reason === "Excluded" || skip.reason === "Stopped") return;
    events.warn(
      config,
      skip.reason === "CreateFailed" ? "CreateJobFailed" : "SkippedJobSchedule",
      describeSkip(skip),
    );
  }
}
