/** Decides what becomes of each due tick, oldest first. */
import type { CronSettings } from "../../api/settings.ts";
import { planCatchUp, rangeBetween, type TickRange } from "../../schedule/catch-up.ts";
import type { Timetable } from "../../schedule/timetable.ts";
import { type Skip, skipOf } from "./ledger.ts";

/** A tick that fell due this shortly before a leader took over is late, but not missed. */
const HAND_OVER_MS = 2000;

export type Step =
  { readonly kind: "ran" | "run"; readonly tickMs: number } | ({ readonly kind: "skip" } & Skip);

export interface Situation {
  readonly timetable: Timetable;
  readonly cursorMs: number;
  /** Now, or the moment at which the schedule was replaced. */
  readonly untilMs: number;
  /** Ticks that have a Job which the ledger does not record yet. */
  readonly unrecorded: readonly number[];
  readonly leadingSinceMs: number;
  readonly settings: CronSettings;
  /** Under Forbid, how many Jobs may be active. */
  readonly forbidAbove?: number;
  /** The schedule was replaced while no operator ran. */
  readonly outdated?: boolean;
  /** Why the last attempt to create a Job failed. */
  readonly createFailure?: string;
}

function skip(range: TickRange | undefined, reason: Skip["reason"], why: string): Step[] {
  return range ? [{ kind: "skip", range, reason, why }] : [];
}

function planDue(situation: Situation, cursorMs: number): Step[] {
  const {
    timetable,
    untilMs,
    leadingSinceMs,
    settings,
    forbidAbove = Infinity,
    createFailure,
  } = situation;
  if (situation.outdated) {
    const why = "the schedule was changed before an operator could run it";
    return skip(rangeBetween(timetable, cursorMs, untilMs), "ScheduleChanged", why);
  }
  const { maxMissedSchedules: limit, maxDowntimeThresholdSeconds: threshold } = settings;
  const windowSeconds = threshold > 0 ? threshold : 300;
  const { missed, run } = planCatchUp(timetable, {
    cursorMs,
    nowMs: untilMs,
    expiredMs: leadingSinceMs - windowSeconds * 1000,
    punctualAfterMs: leadingSinceMs - HAND_OVER_MS,
    limit,
  });
  const beyond = `beyond the catch-up limit of ${limit} ticks (maxMissedSchedules) within ${windowSeconds} s (maxDowntimeThresholdSeconds)`;
  const crowded = "a newer tick is also due, and Forbid leaves room only for that";
  return [
    ...skip(
      missed,
      createFailure === undefined ? "Missed" : "CreateFailed",
      createFailure ?? beyond,
    ),
    ...run.map((tickMs, i): Step =>
      i < run.length - forbidAbove
        ? { kind: "skip", ...skipOf(tickMs, "ConcurrencyForbidden", crowded) }
        : { kind: "run", tickMs },
    ),
  ];
}

export function planTicks(situation: Situation): Step[] {
  const { timetable, untilMs, unrecorded } = situation;
  const steps: Step[] = [];
  let { cursorMs } = situation;
  for (const tickMs of unrecorded.filter((each) => each <= untilMs).sort((a, b) => a - b)) {
    // Ticks are dealt with in order, so these were skipped by a leader that did not live to say so.
    const passed = rangeBetween(timetable, cursorMs, tickMs - 1);
    steps.push(...skip(passed, "Missed", "a later tick has already run"), { kind: "ran", tickMs });
    cursorMs = Math.max(cursorMs, tickMs);
  }
  return steps.concat(planDue(situation, cursorMs));
}
