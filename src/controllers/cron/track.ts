/** What the leader knows about one JobConfig's schedule. */
import { summarize } from "../../admission/findings.ts";
import { checkJobConfig, checkSchedulable, sameTicks } from "../../admission/job-config.ts";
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
import { cursorOf, type Ledger, openLedger, withoutFarFuture } from "./ledger.ts";

/** All that decides a schedule's ticks besides the schedule itself. */
function readingOf(schedule: Schedule | undefined, { cron }: Settings): string {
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

export function problemOf({ metadata, spec }: JobConfig, settings: Settings): string | undefined {
  const errors = checkJobConfig(spec, keyOf(metadata), settings);
  if (errors.length === 0 && spec.schedule && !spec.schedule.disabled)
    errors.push(...checkSchedulable(spec));
  return errors.length > 0 ? summarize(errors) : undefined;
}

export class Track {
  readonly uid: string;
  /** Ticks that have a Job which the ledger does not record yet. */
  readonly unrecorded = new Set<number>();
  ledger: Ledger;
  /** The ticks of `ledger.observedSchedule`. */
  timetable: Timetable;
  /** The delays of those ticks. */
  jitter = new Jitter(NEVER, "");
  exclusion: Exclusion | undefined;
  /** Why the excluded days are not known. Ticks are held meanwhile. */
  calendarProblem: string | undefined;
  /** The monotonic time at which that was last so. */
  heldAtMs = -Infinity;
  generation: number | undefined; /** What is wrong with the spec. */
  problem: string | undefined;
  /** Why the last attempt to create a Job failed. */
  createFailure: string | undefined;
  /** Set from seeing a new schedule until the old one's due ticks have been dealt with. */
  ending: { readonly atMs: number; readonly unseen: boolean } | undefined;
  #settings: Settings | undefined;
  #reading: string;

  constructor(config: JobConfig, settings: Settings, nowMs: number) {
    this.uid = config.metadata.uid;
    this.ledger = openLedger(config, nowMs);
    this.timetable = timetableOf(this.ledger.observedSchedule, settings, keyOf(config.metadata));
    this.#reading = readingOf(this.ledger.observedSchedule, settings);
  }

  /** The next tick that may get a Job. */
  get nextTickMs(): number | undefined {
    if (this.ledger.stopAfter?.stoppedBy) return undefined;
    return (this.exclusion?.from(this.timetable) ?? this.timetable).nextAfter(
      cursorOf(this.ledger),
    );
  }

  /** When there is next something to run or to record. */
  get wakeAtMs(): number | undefined {
    const resting = this.ledger.stopAfter?.stoppedBy ?? this.calendarProblem;
    const tickMs = resting ? undefined : this.timetable.nextAfter(cursorOf(this.ledger));
    const wakeMs = Math.min(
      tickMs === undefined ? Infinity : this.jitter.dueMs(tickMs),
      ...this.unrecorded,
    );
    return wakeMs === Infinity ? undefined : wakeMs;
  }

  /** Takes in what `Calendars.daysOf` found. */
  exclude(days: readonly Days[] | string, { cron }: Settings, monotonicMs: number): void {
    const schedule = this.ledger.observedSchedule;
    const known = typeof days !== "string" && days.length > 0 && this.timetable !== NEVER;
    if (this.calendarProblem !== undefined) this.heldAtMs = monotonicMs;
    this.calendarProblem = typeof days === "string" ? days : undefined;
    this.exclusion =
      known && schedule ? new Exclusion(zoneNamed(zoneNameOf(schedule, cron)), days) : undefined;
  }

  observe(config: JobConfig, settings: Settings, nowMs: number): void {
    this.ledger = withoutFarFuture(this.ledger, config, nowMs);
    if (config.metadata.generation === this.generation && settings === this.#settings) return;
    const unseen = this.#settings === undefined;
    [this.generation, this.#settings] = [config.metadata.generation, settings];
    this.problem = problemOf(config, settings);
    this.createFailure = undefined;
    this.#setJitter(config);
    const [old, wanted] = [this.ledger.observedSchedule, config.spec.schedule];
    const same =
      sameTicks(old, wanted) &&
      timeMs(old?.lastUpdated) === timeMs(wanted?.lastUpdated) &&
      readingOf(wanted, settings) === this.#reading;
    if (!same) this.ending ??= { atMs: this.#editTimeMs(config, nowMs), unseen };
  }

  /** Puts the JobConfig's present schedule in force, from the time of the edit. */
  adopt(config: JobConfig, settings: Settings, nowMs: number): void {
    const { schedule } = config.spec;
    const sinceMs = Math.max(cursorOf(this.ledger), this.#editTimeMs(config, nowMs));
    this.ledger = {
      ...this.ledger,
      observedSchedule: ticksOf(schedule),
      scheduledSince: formatTime(sinceMs),
    };
    this.timetable = timetableOf(schedule, settings, keyOf(config.metadata));
    this.#reading = readingOf(schedule, settings);
    this.ending = undefined;
    this.#setJitter(config);
  }

  #setJitter({ metadata, spec }: JobConfig): void {
    this.jitter = new Jitter(this.timetable, keyOf(metadata), spec.schedule?.jitterSeconds);
  }

  /** The webhook dates an edit. Without it, an edit counts from when it is seen. */
  #editTimeMs({ spec }: JobConfig, nowMs: number): number {
    const updatedMs = timeMs(spec.schedule?.lastUpdated) ?? 0;
    const dated = updatedMs > (timeMs(this.ledger.observedSchedule?.lastUpdated) ?? 0);
    return dated ? Math.min(updatedMs, nowMs) : nowMs;
  }
}
