/** Asks for a Job for each tick, or records why not. It owns the tick records, but does not store them. */
import type { JobConfig } from "../../api/job-config.ts";
import { type Cause, isTerminal } from "../../api/job-status.ts";
import { type Job, tickOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { RESUME_ANNOTATION } from "../../api/names.ts";
import { messageOf } from "../../api/text.ts";
import { timeMs } from "../../api/time.ts";
import { isWarmingUp } from "../../api/warm-up.ts";
import { hasStatus } from "../../kube/api-error.ts";
import type { Change } from "../../kube/cache.ts";
import type { WakeAt, WorkQueue } from "../../kube/work-queue.ts";
import type { Exclusion } from "../../schedule/exclusion.ts";
import { NEVER, type Timetable } from "../../schedule/timetable.ts";
import type { Context } from "../context.ts";
import type { Calendars } from "../calendars.ts";
import type { Launcher, Outcome } from "../launcher/launcher.ts";
import {
  describeSkip,
  type TickRecord,
  type Skip,
  skipOf,
  withRun,
  withSkip,
} from "./tick-record.ts";
import { PASSED, planTicks, type SkipCause, type Step } from "./plan.ts";
import { delayedTickOf, type Now, planInputOf } from "./plan-input.ts";
import { withRecentSkip } from "./recent-skips.ts";
import { requestForTick } from "./request.ts";
import { areRunsTaken, describeStop, limitReached, withStopAfter } from "./stop-after.ts";
import { ScheduleState } from "./schedule-state.ts";
import { WarmUps } from "./warm-up.ts";

const RECHECK_MS = 50;
/** Each tick reads its calendars afresh. Between ticks, these keep the status current. */
const CALENDAR_POLL_MS = 15_000;
const HELD_POLL_MS = 2000;

/** The CronController's part of a JobConfig's status. */
export interface ScheduleReport {
  readonly record: TickRecord;
  readonly generation: number | undefined;
  readonly nextTickMs: number | undefined;
  /** When that tick gets its Job. */
  readonly nextDueMs: number | undefined;
  readonly notReady: Cause | undefined;
  readonly timetable: Timetable;
  readonly exclusion: Exclusion | undefined;
  readonly calendarUnavailable: boolean;
  /** What to say of each calendar that has no date ahead. Undefined unless calendars were read. */
  readonly expiredCalendars?: readonly string[];
}

export class CronController {
  readonly #context: Context;
  readonly #launcher: Launcher;
  readonly #calendars: Calendars;
  readonly #warmUps: WarmUps;
  readonly #queue: WorkQueue;
  readonly #states = new Map<string, ScheduleState>();
  readonly #startedMs: number;

  constructor(
    context: Context,
    queue: WorkQueue,
    parts: { launcher: Launcher; calendars: Calendars },
  ) {
    this.#context = context;
    this.#queue = queue;
    this.#launcher = parts.launcher;
    this.#calendars = parts.calendars;
    this.#warmUps = new WarmUps(context, parts.launcher);
    this.#startedMs = context.clock.monotonicMs();
  }

  onJobConfig({ object: { metadata }, before, gone }: Change<JobConfig>): void {
    const resumed =
      metadata.annotations?.[RESUME_ANNOTATION] !==
      before?.metadata.annotations?.[RESUME_ANNOTATION];
    if (gone || resumed || metadata.generation !== before?.metadata.generation)
      this.#queue.add(keyOf(metadata));
  }

  onJob({ object, before, gone }: Change<Job>): void {
    const wasWarm = isWarmingUp(before ?? object);
    if (!before || wasWarm) this.#noteUnrecorded(object);
    const ended = isTerminal(object.status) && !isTerminal(before?.status);
    const warmthChanged = wasWarm && (gone || !before || !isWarmingUp(object));
    const config = ended || warmthChanged ? this.#context.configOf(object) : undefined;
    const { stopAfter, warmUpSeconds } = config?.spec.schedule ?? {};
    if (config && (warmthChanged || stopAfter || warmUpSeconds))
      this.#queue.add(keyOf(config.metadata));
  }

  onSettings(): void {
    for (const key of this.#states.keys()) this.#queue.add(key);
  }

  /** Undefined until the JobConfig has had its first turn. */
  reportOn({ metadata }: JobConfig): ScheduleReport | undefined {
    const state = this.#states.get(keyOf(metadata));
    if (state?.uid !== metadata.uid || !state.calendarsRead) return undefined;
    const { record, generation, nextTickMs, jitter, timetable, exclusion } = state;
    const held = state.calendarProblem && `ticks are held, since ${state.calendarProblem}`;
    const problems = {
      InvalidSpec: state.problem,
      CalendarUnavailable: held,
      CreateFailed: state.createFailure,
    };
    const [notReady] = Object.entries(problems).flatMap(([reason, message]) =>
      message ? [{ reason, message }] : [],
    );
    return {
      record,
      generation,
      nextTickMs,
      notReady,
      timetable,
      exclusion,
      calendarUnavailable: Boolean(held),
      expiredCalendars: state.expiredCalendars,
      nextDueMs: nextTickMs && jitter.dueMs(nextTickMs),
    };
  }

  /** A follower has no ticks of its own, but its runs and skips stand in the same record. */
  recordFollowed(config: JobConfig, tickMs: number, cause?: SkipCause): void {
    const { configs, clock } = this.#context;
    if (configs.get(keyOf(config.metadata))?.metadata.uid !== config.metadata.uid) return;
    const state = this.#stateOf(config);
    const { observedSchedule, lastScheduled, lastSkipped } = state.record;
    // Those two times are also how far a schedule has come, one given just now or later on.
    const atMs = Math.min(tickMs, clock.nowMs());
    if (cause) this.#skip(skipOf(atMs, cause.reason, cause.why), config, state);
    else state.record = withRun(state.record, atMs);
    if (observedSchedule) state.record = { ...state.record, lastScheduled, lastSkipped };
  }

  #noteUnrecorded(job: Job): void {
    const [tickMs, config] = [tickOf(job), this.#context.configOf(job)];
    const state = config && this.#states.get(keyOf(config.metadata));
    if (tickMs === undefined || !config || state?.uid !== config.metadata.uid) return;
    if (isWarmingUp(job)) return;
    if (tickMs <= (timeMs(state.record.lastScheduled) ?? 0)) return;
    state.unrecorded.add(tickMs);
    // The turn that is creating the Job goes on to record it, or is tried again.
    if (tickMs !== state.launchingMs) this.#queue.add(keyOf(config.metadata));
  }

  #stateOf(config: JobConfig): ScheduleState {
    const { clock, settings, jobsOf } = this.#context;
    const key = keyOf(config.metadata);
    const known = this.#states.get(key);
    if (known?.uid === config.metadata.uid) return known;
    const state = new ScheduleState(config, settings(), clock.nowMs());
    this.#states.set(key, state);
    for (const job of jobsOf(config)) this.#noteUnrecorded(job);
    return state;
  }

  async reconcile(key: string): Promise<WakeAt> {
    const { configs, clock, settings } = this.#context;
    const config = configs.get(key);
    if (!config || config.metadata.deletionTimestamp) {
      this.#states.delete(key);
      this.#warmUps.forget(key);
      return undefined;
    }
    const [state, current] = [this.#stateOf(config), settings()];
    state.observe(config, current, clock.nowMs());
    // A tick whose Job may exist can be neither skipped nor passed.
    await this.#launcher.settle(config, "Scheduled");
    const settlesInMs = this.#launcher.settlesInMs(config, "Scheduled");
    if (settlesInMs !== undefined) {
      this.#queue.addAfter(key, settlesInMs);
      return undefined;
    }
    await this.#readCalendars(config, state);
    this.#countRuns(config, state);
    const lookAtMs = await this.#warmUps.withdrawOutdated(config, state);
    const now = {
      nowMs: clock.nowMs(),
      monotonicMs: clock.monotonicMs(),
      startedMs: this.#startedMs,
      settings: current,
    };
    if (this.#warmUps.isTickUndecided(config, now.nowMs))
      return lookAtMs < Infinity ? lookAtMs : undefined;
    const input = planInputOf(config, state, now);
    for (const step of planTicks(input)) {
      const stopped = step.kind === "run" && state.record.stopAfter?.stoppedBy;
      if (stopped || !(await this.#apply(step, config, state))) {
        this.#queue.addAfter(key, RECHECK_MS);
        return undefined;
      }
      if (step.kind !== "skip") this.#countRuns(config, state);
    }
    const { stopAfter } = state.record;
    if (
      typeof input.block === "object" &&
      stopAfter?.stoppedBy &&
      !limitReached(stopAfter, config)
    ) {
      state.record = { ...state.record, stopAfter: { ...stopAfter, stoppedBy: undefined } };
      this.#countRuns(config, state);
    }
    // Ahead of the edit, which holds a warm-up back: the new schedule's exclusions are not read yet.
    const warmUpAtMs = await this.#warmUps.start(config, state);
    if (state.pendingEdit) this.#applyEdit(config, state, now);
    const wakeAtMs = Math.min(state.wakeAtMs ?? Infinity, lookAtMs, warmUpAtMs);
    return wakeAtMs < Infinity ? wakeAtMs : undefined;
  }

  #applyEdit(config: JobConfig, state: ScheduleState, { nowMs, settings }: Now): void {
    const tickMs = delayedTickOf(state, nowMs);
    const why = "the schedule was turned off while jitter was putting it off";
    if (tickMs !== undefined) this.#skip(skipOf(tickMs, "ScheduleChanged", why), config, state);
    state.applyEdit(config, settings, nowMs);
    this.#queue.add(keyOf(config.metadata));
  }

  #countRuns(config: JobConfig, state: ScheduleState): void {
    const before = state.record.stopAfter?.stoppedBy;
    state.record = withStopAfter(state.record, config, () => this.#context.jobsOf(config));
    if (!before && state.record.stopAfter?.stoppedBy === "ConsecutiveFailures")
      this.#context.events.warn(
        config,
        "ScheduleStopped",
        describeStop(config, state.record.stopAfter),
      );
  }

  async #readCalendars(config: JobConfig, state: ScheduleState): Promise<void> {
    const { clock, settings, events } = this.#context;
    const exclude = state.timetable === NEVER ? undefined : config.spec.schedule?.exclude;
    const { days, expired } = exclude ? await this.#calendars.daysOf(config) : { days: [] };
    state.expiredCalendars = expired;
    state.exclude(days, settings(), clock.monotonicMs());
    if (typeof days === "string") events.warn(config, "CalendarUnavailable", days);
    if (exclude?.calendars?.length)
      this.#queue.addAfter(
        keyOf(config.metadata),
        typeof days === "string" ? HELD_POLL_MS : CALENDAR_POLL_MS,
      );
  }

  /** Resolves to whether the step is done. */
  async #apply(step: Step, config: JobConfig, state: ScheduleState): Promise<boolean> {
    if (step.kind === "skip") {
      this.#skip(step, config, state);
      return true;
    }
    const { tickMs } = step;
    const exists = step.kind === "ran" || state.unrecorded.has(tickMs);
    const outcome: Outcome = exists ? { kind: "created" } : await this.#run(tickMs, config, state);
    if (outcome.kind === "skipped") {
      if (outcome.reason === "CreateFailed") state.createFailure = outcome.why;
      this.#skip(skipOf(tickMs, outcome.reason, outcome.why), config, state);
    } else if (outcome.kind === "created") {
      state.record = withRun(state.record, tickMs);
      state.unrecorded.delete(tickMs);
      state.createFailure = undefined;
    }
    return outcome.kind !== "wait";
  }

  async #run(tickMs: number, config: JobConfig, state: ScheduleState): Promise<Outcome> {
    if (state.problem !== undefined)
      return { kind: "skipped", reason: "InvalidSpec", why: state.problem };
    if (
      areRunsTaken(
        state.record,
        config,
        [...state.unrecorded].filter((ms) => ms > tickMs),
      )
    )
      return { kind: "skipped", ...PASSED };
    try {
      const { clock, settings, telemetry } = this.#context;
      const period = state.periodOf(config, tickMs, settings());
      const dueMs = Math.min(state.jitter.dueMs(tickMs), Math.floor(clock.nowMs() / 1000) * 1000);
      state.launchingMs = tickMs;
      const outcome = await this.#launcher.launch(requestForTick(config, period, dueMs));
      const missed = clock.nowMs() - dueMs > clock.monotonicMs() - this.#startedMs;
      if (outcome.kind === "created" && missed) telemetry.acted(config, "CaughtUp");
      return outcome;
    } catch (error) {
      state.createFailure = messageOf(error);
      this.#context.events.warn(config, "CreateJobFailed", state.createFailure);
      // A tick that is being refused must not outlive its schedule, and run after a disabling.
      if (!state.pendingEdit || !hasStatus(error, 403, 404)) throw error;
      return { kind: "skipped", reason: "CreateFailed", why: state.createFailure };
    } finally {
      state.launchingMs = undefined;
    }
  }

  #skip(skip: Skip, config: JobConfig, state: ScheduleState): void {
    const { events, telemetry, settings } = this.#context;
    const recentSkips = settings().archive.enabled
      ? withRecentSkip(state.record.recentSkips, skip, state.timetable)
      : undefined;
    state.record = { ...withSkip(state.record, skip), recentSkips };
    telemetry.ticksSkipped(config, skip.reason, skip.range.count);
    if (["Excluded", "Stopped", "NoMatchingTick"].includes(skip.reason)) return;
    events.warn(
      config,
      skip.reason === "CreateFailed" ? "CreateJobFailed" : "SkippedJobSchedule",
      describeSkip(skip),
    );
  }
}
