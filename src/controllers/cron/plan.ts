/** Decides what becomes of each due tick, oldest first. */
import type { Schedule } from "../../api/schedule.ts";
import { type CronSettings, downtimeWindowSeconds } from "../../api/settings.ts";
import {
  type CatchUp,
  firstTicks,
  MAX_COUNTED_TICKS,
  planCatchUp,
  rangeBetween,
} from "../../schedule/catch-up.ts";
import type { Exclusion } from "../../schedule/exclusion.ts";
import type { Jitter } from "../../schedule/jitter.ts";
import type { Timetable } from "../../schedule/timetable.ts";
import { type Skip, skipOf } from "./tick-record.ts";

/** A tick that fell due this shortly before a leader took over is late, but not missed. */
const HAND_OVER_MS = 2000;

export type Step =
  { readonly kind: "ran" | "run"; readonly tickMs: number } | ({ readonly kind: "skip" } & Skip);

export type SkipCause = Omit<Skip, "range">;

export interface PlanInput {
  readonly timetable: Timetable;
  readonly jitter: Jitter;
  readonly exclusion: Exclusion | undefined;
  readonly catchUp: Schedule["catchUp"];
  readonly cursorMs: number;
  /** Ticks up to here are due. */
  readonly untilMs: number;
  readonly nowMs: number;
  /** Ticks that have a Job which the record lacks. */
  readonly unrecorded: readonly number[];
  readonly leadingSinceMs: number;
  /** When a calendar last held the ticks. */
  readonly heldAtMs: number;
  readonly settings: CronSettings;
  /** How many of the due ticks the concurrency policy has room for, and why no more. */
  readonly concurrency: ({ readonly count: number } & SkipCause) | undefined;
  /** No due tick may run: they stay due, or are skipped for this reason. */
  readonly block: "hold" | SkipCause | undefined;
  /** Why the last attempt to create a Job failed. */
  readonly createFailure: string | undefined;
}

const EXCLUDED: SkipCause = { reason: "Excluded", why: "the date is excluded" };
export const PASSED: SkipCause = { reason: "Missed", why: "a later tick has already run" };

/** Skips every tick in (`afterMs`, `untilMs`], those of excluded days under their own reason. */
function skipAll(
  { timetable, exclusion }: PlanInput,
  afterMs: number,
  untilMs: number,
  skipCause: SkipCause,
): Step[] {
  const whole = rangeBetween(timetable, afterMs, untilMs);
  if (!whole) return [];
  if (!exclusion || whole.count >= MAX_COUNTED_TICKS) {
    const open =
      (exclusion?.from(timetable).nextAfter(afterMs) ?? (exclusion ? Infinity : 0)) <= untilMs;
    return [{ kind: "skip", range: whole, ...(open ? skipCause : EXCLUDED) }];
  }
  const skips: Skip[] = [];
  for (const tickMs of firstTicks(timetable, afterMs, untilMs, whole.count)) {
    const cause = exclusion.covers(tickMs) ? EXCLUDED : skipCause;
    const run = skips.at(-1)?.reason === cause.reason ? skips.pop()?.range : undefined;
    skips.push({
      ...cause,
      range: { firstMs: run?.firstMs ?? tickMs, lastMs: tickMs, count: (run?.count ?? 0) + 1 },
    });
  }
  return skips.map((skip) => ({ kind: "skip", ...skip }));
}

function catchUpRules({
  catchUp,
  settings,
  jitter,
  ...times
}: PlanInput): Omit<CatchUp, "cursorMs" | "nowMs"> & { why: string } {
  const seconds = catchUp?.windowSeconds ?? downtimeWindowSeconds(settings);
  // The setting bounds an outage. A schedule's own window bounds lateness, whatever its cause.
  const expiredMs = jitter.horizonMs(
    (catchUp?.windowSeconds ? times.nowMs : times.leadingSinceMs) - seconds * 1000,
  );
  const since = (ms: number): number => jitter.horizonMs(ms - HAND_OVER_MS);
  const punctualAfterMs = since(times.leadingSinceMs);
  switch (catchUp?.policy) {
    case "None":
      return {
        expiredMs,
        limit: 0,
        punctualAfterMs: Math.max(punctualAfterMs, since(times.heldAtMs)),
        why: "catchUp.policy is None",
      };
    case "Latest":
      return {
        expiredMs,
        limit: 0,
        punctualAfterMs: -Infinity,
        why: `catchUp runs only the latest tick within ${seconds} s`,
      };
    case "All": {
      const limit = catchUp.limit ?? Math.max(1, settings.maxMissedSchedules);
      return {
        expiredMs,
        limit,
        punctualAfterMs,
        why: `beyond the catchUp limit of ${limit} ticks within ${seconds} s`,
      };
    }
    default: {
      const limit = settings.maxMissedSchedules;
      const why = `beyond the catch-up limit of ${limit} ticks (maxMissedSchedules) within ${seconds} s (maxDowntimeThresholdSeconds)`;
      return { expiredMs, limit, punctualAfterMs, why };
    }
  }
}

function planDue(input: PlanInput, cursorMs: number): Step[] {
  const { timetable, exclusion, untilMs, concurrency, block, createFailure } = input;
  if (block) return block === "hold" ? [] : skipAll(input, cursorMs, untilMs, block);
  const rules = catchUpRules(input);
  const run = planCatchUp(exclusion?.from(timetable) ?? timetable, {
    ...rules,
    cursorMs,
    nowMs: untilMs,
  });
  const missed: SkipCause =
    createFailure === undefined
      ? { reason: "Missed", why: rules.why }
      : { reason: "CreateFailed", why: createFailure };
  return [
    ...run.flatMap((tickMs, i): Step[] => [
      ...skipAll(input, run[i - 1] ?? cursorMs, tickMs - 1, missed),
      concurrency && i < run.length - concurrency.count
        ? { kind: "skip", ...skipOf(tickMs, concurrency.reason, concurrency.why) }
        : { kind: "run", tickMs },
    ]),
    ...skipAll(input, run.at(-1) ?? cursorMs, untilMs, missed),
  ];
}

export function planTicks(input: PlanInput): Step[] {
  const { untilMs, unrecorded, block } = input;
  const steps: Step[] = [];
  let { cursorMs } = input;
  for (const tickMs of unrecorded.filter((each) => each <= untilMs).sort((a, b) => a - b)) {
    // Ticks are dealt with in order, so these were skipped by a leader that did not live to say so.
    const passed = skipAll(
      input,
      cursorMs,
      tickMs - 1,
      typeof block === "object" && block.reason === "Stopped" ? block : PASSED,
    );
    steps.push(...passed, { kind: "ran", tickMs });
    cursorMs = Math.max(cursorMs, tickMs);
  }
  return steps.concat(planDue(input, cursorMs));
}
