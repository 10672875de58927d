/** Which of the due ticks run and which are given up, at a cost that an outage cannot raise. */
import type { Timetable } from "./timetable.ts";

/** Counting stops here, so a year of missed seconds costs no more than three hours of them. */
export const MAX_COUNTED_TICKS = 10_000;

/** Consecutive ticks. A `count` of `MAX_COUNTED_TICKS` means at least that many. */
export interface TickRange {
  readonly firstMs: number;
  readonly lastMs: number;
  readonly count: number;
}

/** The first `limit` ticks in (`afterMs`, `untilMs`]. */
export function firstTicks(
  timetable: Timetable,
  afterMs: number,
  untilMs: number,
  limit: number,
): number[] {
  const ticks: number[] = [];
  while (ticks.length < limit) {
    const tickMs = timetable.nextAfter(ticks.at(-1) ?? afterMs);
    if (tickMs === undefined || tickMs > untilMs) break;
    ticks.push(tickMs);
  }
  return ticks;
}

/** The last `limit` ticks in (`afterMs`, `untilMs`], oldest first. */
export function lastTicks(
  timetable: Timetable,
  afterMs: number,
  untilMs: number,
  limit: number,
): number[] {
  // Bisects for the point after which exactly `limit` ticks are left.
  let [low, high] = [afterMs, untilMs];
  for (let fromMs = afterMs; ; fromMs = Math.floor((low + high) / 2)) {
    const ticks = firstTicks(timetable, fromMs, untilMs, limit + 1);
    if (ticks.length > limit) low = fromMs;
    else if (ticks.length === limit || fromMs === afterMs) return ticks;
    else high = fromMs;
  }
}

export function rangeBetween(
  timetable: Timetable,
  afterMs: number,
  untilMs: number,
): TickRange | undefined {
  const ticks = firstTicks(timetable, afterMs, untilMs, MAX_COUNTED_TICKS);
  const [firstMs, countedMs] = [ticks[0], ticks.at(-1)];
  if (firstMs === undefined || countedMs === undefined) return undefined;
  const lastMs = lastTicks(timetable, countedMs, untilMs, 1)[0] ?? countedMs;
  return { firstMs, lastMs, count: ticks.length };
}

export interface CatchUp {
  /** Every tick up to here has been dealt with. */
  readonly cursorMs: number;
  readonly nowMs: number;
  /** Ticks up to here are too old to run. */
  readonly expiredMs: number;
  /** The newest due tick is on time, not missed, if it is later than this. */
  readonly punctualAfterMs: number;
  /** How many missed ticks may still run. */
  readonly limit: number;
}

/** The due ticks that may run, oldest first. */
export function planCatchUp(
  timetable: Timetable,
  { cursorMs, nowMs, expiredMs, punctualAfterMs, limit }: CatchUp,
): number[] {
  const openMs = Math.max(cursorMs, expiredMs);
  const run = openMs < nowMs ? lastTicks(timetable, openMs, nowMs, limit + 1) : [];
  if (run.length > limit && (run.at(-1) ?? 0) <= punctualAfterMs) run.shift();
  return run;
}
