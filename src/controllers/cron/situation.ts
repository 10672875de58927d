/** What the planner needs to know of one JobConfig. */
import { concurrencyLimitOf, type JobConfig } from "../../api/job-config.ts";
import type { Settings } from "../../api/settings.ts";
import { cursorOf } from "./ledger.ts";
import type { Excuse, Situation } from "./plan.ts";
import { limitReached } from "./tally.ts";
import type { Track } from "./track.ts";

export interface Moment {
  readonly nowMs: number;
  readonly monotonicMs: number;
  /** The monotonic time at which the term began. */
  readonly startedMs: number;
  readonly settings: Settings;
}

function roomOf(config: JobConfig): Situation["room"] {
  const {
    concurrency: { policy },
    schedule,
  } = config.spec;
  const count = schedule?.catchUp ? 1 : concurrencyLimitOf(config);
  if (policy === "Forbid")
    return {
      count,
      reason: "ConcurrencyForbidden",
      why: "a newer tick is also due, and Forbid leaves room only for that",
    };
  if (policy === "Replace")
    return {
      count: concurrencyLimitOf(config),
      reason: "Superseded",
      why: "a newer tick is also due, and would replace it at once",
    };
  return undefined;
}

function barOf(config: JobConfig, { ledger, ending, calendarProblem }: Track): Situation["bar"] {
  if (ledger.stopAfter?.stoppedBy) {
    // A stopped schedule writes nothing. Its ticks are recorded in one go when the stop ends.
    const stopped: Excuse = { reason: "Stopped", why: "the schedule was stopped by stopAfter" };
    return ending || !limitReached(ledger.stopAfter, config) ? stopped : "hold";
  }
  if (ending && (ending.unseen || calendarProblem !== undefined))
    return {
      reason: "ScheduleChanged",
      why: "the schedule was changed before an operator could run it",
    };
  return calendarProblem === undefined ? undefined : "hold";
}

export function situationOf(config: JobConfig, track: Track, moment: Moment): Situation {
  const { timetable, jitter, exclusion, ending, createFailure } = track;
  const { nowMs, monotonicMs } = moment;
  const [bar, { schedule }] = [barOf(config, track), config.spec];
  const untilMs = Math.min(nowMs, ending?.atMs ?? Infinity);
  // Measured backwards from now, so that it moves with the clock when that jumps.
  const timeOfDay = (ms: number): number => Math.max(0, nowMs - (monotonicMs - ms));
  // A Job that exists shows that its tick fell due, whatever the jitter is now.
  const dueMs = Math.max(
    jitter.horizonMs(untilMs),
    ...[...track.unrecorded].filter((ms) => ms <= untilMs),
  );
  return {
    timetable,
    jitter,
    exclusion,
    bar,
    nowMs,
    createFailure,
    catchUp: schedule?.catchUp,
    cursorMs: cursorOf(track.ledger),
    // An edit does not drop a tick that jitter is putting off: it runs at once.
    untilMs:
      typeof bar === "object" || (ending && schedule && !schedule.disabled) ? untilMs : dueMs,
    unrecorded: [...track.unrecorded],
    leadingSinceMs: timeOfDay(moment.startedMs),
    heldAtMs: timeOfDay(track.heldAtMs),
    settings: moment.settings.cron,
    room: roomOf(config),
  };
}

/** The tick that jitter was still putting off when its schedule was turned off. */
export function cutShort(track: Track, nowMs: number): number | undefined {
  const tickMs = track.timetable.nextAfter(cursorOf(track.ledger));
  return tickMs !== undefined && track.ending && tickMs <= Math.min(nowMs, track.ending.atMs)
    ? tickMs
    : undefined;
}
