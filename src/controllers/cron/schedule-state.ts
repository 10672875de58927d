/** What the leader knows about one JobConfig's schedule. */
import { problemOf, sameTicks } from "../../admission/job-config.ts";
import { type Period, periodUnder } from "../../admission/period.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { type Schedule, ticksOf } from "../../api/schedule.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Settings } from "../../api/settings.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { type Days, Exclusion } from "../../schedule/exclusion.ts";
import { Jitter } from "../../schedule/jitter.ts";
import { ScheduleError } from "../../schedule/schedule-error.ts";
import {
  compileTimetable,
  dialectKey,
  NEVER,
  type Timetable,
  zoneNameOf,
} from "../../schedule/timetable.ts";
import { zoneNamed } from "../../schedule/zone.ts";
import { cursorOf, type TickRecord, storedRecord, withoutFarFuture } from "./tick-record.ts";

/** All that decides a schedule's ticks besides the schedule itself. */
function dialectOf(schedule: Schedule | undefined, { cron }: Settings): string {
  return schedule ? `${dialectKey(cron)} ${zoneNameOf(schedule, cron)}` : "";
}

function timetableOf(schedule: Schedule | undefined, settings: Settings, key: string): Timetable {
  if (!schedule || schedule.disabled) return NEVER;
  try {
    return compileTimetable(schedule, settings.cron, key);
  } catch (error) {
    if (error instanceof ScheduleError) return NEVER;
    throw error;
  }
}

export class ScheduleState {
  readonly uid: string;
  /** Ticks that have a Job which the record lacks. */
  readonly unrecorded = new Set<number>();
  /** The tick whose Job is being created. */
  launchingMs: number | undefined;
  record: TickRecord;
  /** The ticks of `record.observedSchedule`. */
  timetable: Timetable;
  /** The delays of those ticks. */
  jitter = new Jitter(NEVER, "");
  exclusion: Exclusion | undefined;
  calendarsRead = false;
  /** Why the excluded days are not known. Ticks are held meanwhile. */
  calendarProblem: string | undefined;
  /** The monotonic time at which that was last so. */
  heldAtMs = -Infinity;
  expiredCalendars: readonly string[] | undefined;
  generation: number | undefined;
  /** What is wrong with the spec. */
  problem: string | undefined;
  /** Why the last attempt to create a Job failed. */
  createFailure: string | undefined;
  /** Set from seeing a new schedule until the old one's due ticks have been dealt with. */
  pendingEdit: { readonly atMs: number; readonly unseen: boolean } | undefined;
  /** When the spec or the settings were last seen to change. */
  #observedMs = 0;
  #settings: Settings | undefined;
  #dialect: string;

  constructor(config: JobConfig, settings: Settings, nowMs: number) {
    this.uid = config.metadata.uid;
    this.record = storedRecord(config, nowMs);
    this.timetable = timetableOf(this.record.observedSchedule, settings, keyOf(config.metadata));
    this.#dialect = dialectOf(this.record.observedSchedule, settings);
  }

  /** The next tick that may get a Job. */
  get nextTickMs(): number | undefined {
    if (this.record.stopAfter?.stoppedBy) return undefined;
    return (this.exclusion?.from(this.timetable) ?? this.timetable).nextAfter(
      cursorOf(this.record),
    );
  }

  /** When there is next something to run or to record. */
  get wakeAtMs(): number | undefined {
    const paused = this.record.stopAfter?.stoppedBy ?? this.calendarProblem;
    const tickMs = paused ? undefined : this.timetable.nextAfter(cursorOf(this.record));
    const wakeMs = Math.min(
      tickMs === undefined ? Infinity : this.jitter.dueMs(tickMs),
      ...this.unrecorded,
    );
    return wakeMs === Infinity ? undefined : wakeMs;
  }

  /** For a tick of `timetable`. */
  periodOf({ metadata }: JobConfig, tickMs: number, { cron: settings }: Settings): Period {
    const [cron = {}, { exclusion }] = [this.record.observedSchedule?.cron, this];
    return periodUnder({ cron, settings, key: keyOf(metadata), exclusion }, tickMs);
  }

  /** Takes in what `Calendars.daysOf` found. */
  exclude(days: readonly Days[] | string, { cron }: Settings, monotonicMs: number): void {
    const schedule = this.record.observedSchedule;
    const known = typeof days !== "string" && days.length > 0 && this.timetable !== NEVER;
    if (this.calendarProblem !== undefined) this.heldAtMs = monotonicMs;
    this.calendarsRead = true;
    this.calendarProblem = typeof days === "string" ? days : undefined;
    this.exclusion =
      known && schedule ? new Exclusion(zoneNamed(zoneNameOf(schedule, cron)), days) : undefined;
  }

  observe(config: JobConfig, settings: Settings, nowMs: number): void {
    this.record = withoutFarFuture(this.record, config, nowMs);
    if (config.metadata.generation === this.generation && settings === this.#settings) return;
    const unseen = this.#settings === undefined;
    [this.generation, this.#settings] = [config.metadata.generation, settings];
    this.#observedMs = nowMs;
    this.problem = problemOf(config, settings);
    this.createFailure = undefined;
    this.#setJitter(config);
    const [old, wanted] = [this.record.observedSchedule, config.spec.schedule];
    const same =
      sameTicks(old, wanted) &&
      timeMs(old?.lastUpdated) === timeMs(wanted?.lastUpdated) &&
      dialectOf(wanted, settings) === this.#dialect;
    if (!same) this.pendingEdit ??= { atMs: this.#editTimeMs(config, nowMs), unseen };
  }

  /** Puts the JobConfig's present schedule in force, from the time of the edit. */
  applyEdit(config: JobConfig, settings: Settings, nowMs: number): void {
    const { schedule } = config.spec;
    const sinceMs = Math.max(cursorOf(this.record), this.#editTimeMs(config, nowMs));
    this.record = {
      ...this.record,
      observedSchedule: ticksOf(schedule),
      scheduledSince: formatTime(sinceMs),
    };
    this.timetable = timetableOf(schedule, settings, keyOf(config.metadata));
    this.#dialect = dialectOf(schedule, settings);
    this.pendingEdit = undefined;
    this.#setJitter(config);
  }

  #setJitter({ metadata, spec }: JobConfig): void {
    this.jitter = new Jitter(this.timetable, keyOf(metadata), spec.schedule?.jitterSeconds);
  }

  /** The webhook dates an edit. Without it, an edit counts from when it is seen. */
  #editTimeMs({ spec }: JobConfig, nowMs: number): number {
    const updatedMs = timeMs(spec.schedule?.lastUpdated) ?? 0;
    const dated = updatedMs > (timeMs(this.record.observedSchedule?.lastUpdated) ?? 0);
    return Math.min(dated ? updatedMs : this.#observedMs, nowMs);
  }
}
