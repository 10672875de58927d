/** The record of a JobConfig's ticks. It is stored in status, from where a new leader reads it. */
import type { JobConfigStatus, SkipReason } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { type Job, tickOf } from "../../api/job.ts";
import { ticksOf } from "../../api/schedule.ts";
import { formatTime, latestTime, timeMs } from "../../api/time.ts";
import { MAX_COUNTED_TICKS, type TickRange } from "../../schedule/catch-up.ts";

export type TickRecord = Pick<
  JobConfigStatus,
  | "observedSchedule"
  | "scheduledSince"
  | "lastScheduled"
  | "lastSkipped"
  | "skippedTicks"
  | "recentSkips"
  | "stopAfter"
>;

/** A record this far in the future comes from a wrong clock or a forged Job, and is not believed. */
const MAX_CLOCK_ERROR_MS = 86_400_000;

/** Every tick up to this time has a Job, or was skipped, or precedes the schedule. */
export function cursorOf({ scheduledSince, lastScheduled, lastSkipped }: TickRecord): number {
  return timeMs(latestTime([scheduledSince, lastScheduled, lastSkipped?.time])) ?? 0;
}

/** The Job's tick, unless that is too far ahead ever to be recorded. */
export function believedTickOf(job: Job, nowMs: number): number | undefined {
  const tickMs = tickOf(job);
  return tickMs !== undefined && tickMs <= nowMs + MAX_CLOCK_ERROR_MS ? tickMs : undefined;
}

/** Until the stored record has passed a tick, only its Job's name stops it from running twice. */
export function hasRecordedTick({ status = {} }: JobConfig, job: Job, nowMs: number): boolean {
  return (believedTickOf(job, nowMs) ?? 0) <= cursorOf(status);
}

export function storedRecord(
  { metadata, spec, status = {} }: JobConfig,
  nowMs: number,
): TickRecord {
  const { observedSchedule, scheduledSince, lastScheduled, lastSkipped, skippedTicks } = status;
  const { recentSkips, stopAfter } = status;
  const stored = { lastScheduled, lastSkipped, skippedTicks, recentSkips, stopAfter };
  if (scheduledSince !== undefined) return { ...stored, observedSchedule, scheduledSince };
  // An edit that the webhook did not date may have come just now, so nothing earlier is due.
  const dated = spec.schedule?.lastUpdated !== undefined || (metadata.generation ?? 1) <= 1;
  const since = lastScheduled ?? (dated ? metadata.creationTimestamp : formatTime(nowMs));
  return { ...stored, observedSchedule: ticksOf(spec.schedule), scheduledSince: since };
}

/** Drops times that cannot be true, which would otherwise silence the schedule until they came. */
export function withoutFarFuture(
  record: TickRecord,
  { metadata }: JobConfig,
  nowMs: number,
): TickRecord {
  const believed = (time: string | undefined): boolean =>
    (timeMs(time) ?? 0) <= nowMs + MAX_CLOCK_ERROR_MS;
  // If even the creation lies far ahead, it is our own clock that is wrong.
  if (cursorOf(record) <= nowMs + MAX_CLOCK_ERROR_MS || !believed(metadata.creationTimestamp))
    return record;
  const { lastScheduled, lastSkipped } = record;
  return {
    ...record,
    scheduledSince: formatTime(nowMs),
    lastScheduled: believed(lastScheduled) ? lastScheduled : undefined,
    lastSkipped: believed(lastSkipped?.time) ? lastSkipped : undefined,
  };
}

export function withRun(record: TickRecord, tickMs: number): TickRecord {
  if (tickMs <= (timeMs(record.lastScheduled) ?? 0)) return record;
  const { stopAfter: counters } = record;
  const stopAfter =
    counters?.runs === undefined ? counters : { ...counters, runs: counters.runs + 1 };
  return { ...record, lastScheduled: formatTime(tickMs), stopAfter };
}

export interface Skip {
  readonly range: TickRange;
  readonly reason: SkipReason;
  readonly why: string;
}

export function skipOf(tickMs: number, reason: SkipReason, why: string): Skip {
  return { range: { firstMs: tickMs, lastMs: tickMs, count: 1 }, reason, why };
}

export function describeSkip({ range: { firstMs, lastMs, count }, why }: Skip): string {
  if (count === 1) return `skipped the tick of ${formatTime(lastMs)}: ${why}`;
  const amount = count >= MAX_COUNTED_TICKS ? `at least ${count}` : String(count);
  return `skipped ${amount} ticks from ${formatTime(firstMs)} to ${formatTime(lastMs)}: ${why}`;
}

export function withSkip(record: TickRecord, skip: Skip): TickRecord {
  const { range, reason } = skip;
  const total = (record.skippedTicks?.[reason] ?? 0) + range.count;
  return {
    ...record,
    lastSkipped: { time: formatTime(range.lastMs), reason, message: describeSkip(skip) },
    skippedTicks: { ...record.skippedTicks, [reason]: total },
  };
}
