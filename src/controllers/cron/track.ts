/** What the leader knows about one JobConfig's schedule. */
import { summarize } from "../../admission/findings.ts";
import { checkJobConfig, checkSchedulable, sameTicks } from "../../admission/job-config.ts";
import type { JobConfig, Schedule } from "../../api/job-config.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Settings } from "../../api/settings.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { ScheduleError } from "../../schedule/schedule-error.ts";
import {
  compileTimetable,
  dialectKey,
  NEVER,
  type Timetable,
  zoneNameOf,
} from "../../schedule/timetable.ts";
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

function problemOf({ metadata, spec }: JobConfig, settings: Settings): string | undefined {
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
  generation: number | undefined;
  /** What is wrong with the spec. */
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

  get nextTickMs(): number | undefined {
    return this.timetable.nextAfter(cursorOf(this.ledger));
  }

  observe(config: JobConfig, settings: Settings, nowMs: number): void {
    this.ledger = withoutFarFuture(this.ledger, config, nowMs);
    if (config.metadata.generation === this.generation && settings === this.#settings) return;
    const unseen = this.#settings === undefined;
    [this.generation, this.#settings] = [config.metadata.generation, settings];
    this.problem = problemOf(config, settings);
    this.createFailure = undefined;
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
      observedSchedule: schedule,
      scheduledSince: formatTime(sinceMs),
    };
    this.timetable = timetableOf(schedule, settings, keyOf(config.metadata));
    this.#reading = readingOf(schedule, settings);
    this.ending = undefined;
  }

  /** The webhook dates an edit. Without it, an edit counts from when it is seen. */
  #editTimeMs({ spec }: JobConfig, nowMs: number): number {
    const updatedMs = timeMs(spec.schedule?.lastUpdated) ?? 0;
    const dated = updatedMs > (timeMs(this.ledger.observedSchedule?.lastUpdated) ?? 0);
    return dated ? Math.min(updatedMs, nowMs) : nowMs;
  }
}
