/** What the planner needs to know of one JobConfig. */
import { concurrencyLimitOf, type JobConfig } from "../../api/job-config.ts";
import type { Settings } from "../../api/settings.ts";
import { cursorOf } from "./tick-record.ts";
import type { SkipCause, PlanInput } from "./plan.ts";
import { limitReached } from "./stop-after.ts";
import type { ScheduleState } from "./schedule-state.ts";

export interface Now {
  readonly nowMs: number;
  readonly monotonicMs: number;
  /** The monotonic time at which the term began. */
  readonly startedMs: number;
  readonly settings: Settings;
}

function concurrencyOf(config: JobConfig): PlanInput["concurrency"] {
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

function blockOf(
  config: JobConfig,
  { record, pendingEdit, calendarProblem }: ScheduleState,
): PlanInput["block"] {
  if (record.stopAfter?.stoppedBy) {
    // A stopped schedule writes nothing. Its ticks are recorded in one go when the stop ends.
    const stopped: SkipCause = { reason: "Stopped", why: "the schedule was stopped by stopAfter" };
    return pendingEdit || !limitReached(record.stopAfter, config) ? stopped : "hold";
  }
  if (pendingEdit && (pendingEdit.unseen || calendarProblem !== undefined))
    return {
      reason: "ScheduleChanged",
      why: "the schedule was changed before an operator could run it",
    };
  return calendarProblem === undefined ? undefined : "hold";
}

export function planInputOf(config: JobConfig, state: ScheduleState, now: Now): PlanInput {
  const { timetable, jitter, exclusion, pendingEdit, createFailure } = state;
  const { nowMs, monotonicMs } = now;
  const [block, { schedule }] = [blockOf(config, state), config.spec];
  const untilMs = Math.min(nowMs, pendingEdit?.atMs ?? Infinity);
  // Measured backwards from now, so that it moves with the clock when that jumps.
  const timeOfDay = (ms: number): number => Math.max(0, nowMs - (monotonicMs - ms));
  // A Job that exists shows that its tick fell due, whatever the jitter is now.
  const dueMs = Math.max(
    jitter.horizonMs(untilMs),
    ...[...state.unrecorded].filter((ms) => ms <= untilMs),
  );
  return {
    timetable,
    jitter,
    exclusion,
    block,
    nowMs,
    createFailure,
    catchUp: schedule?.catchUp,
    cursorMs: cursorOf(state.record),
    // An edit does not drop a tick that jitter is putting off: it runs at once.
    untilMs:
      typeof block === "object" || (pendingEdit && schedule && !schedule.disabled)
        ? untilMs
        : dueMs,
    unrecorded: [...state.unrecorded],
    leadingSinceMs: timeOfDay(now.startedMs),
    heldAtMs: timeOfDay(state.heldAtMs),
    settings: now.settings.cron,
    concurrency: concurrencyOf(config),
  };
}

/** The tick that jitter was still putting off when its schedule was turned off. */
export function delayedTickOf(state: ScheduleState, nowMs: number): number | undefined {
  const tickMs = state.timetable.nextAfter(cursorOf(state.record));
  return tickMs !== undefined &&
    state.pendingEdit &&
    tickMs <= Math.min(nowMs, state.pendingEdit.atMs)
    ? tickMs
    : undefined;
}
