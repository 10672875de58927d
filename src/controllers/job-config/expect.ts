/** Whether a JobConfig is Overdue or Slow, and when it next may be. */
import type { AwaitedSuccess } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Cause } from "../../api/job-status.ts";
import { isActive, type Job, startTimeOf } from "../../api/job.ts";
import { quote } from "../../api/text.ts";
import { formatTime, latestTime, timeMs } from "../../api/time.ts";
import type { ScheduleReport } from "../cron/controller.ts";

/** From the first tick without a success. A dense schedule must not be Overdue after two failures. */
const GRACE_MS = 3_600_000;

export interface Expectation {
  /** When the condition becomes True, if nothing else happens. */
  readonly atMs: number;
  readonly holding: Cause;
  readonly otherwise: Cause;
}

export interface OverdueInput extends ScheduleReport {
  readonly lastSuccessTime: string | undefined;
  /** Whether it has triggers, and they are not paused. */
  readonly scaling: boolean;
}

function isDisabled({ spec }: JobConfig, { record, scaling }: OverdueInput): boolean {
  if (scaling && spec.expect?.successEverySeconds) return false;
  if (!spec.schedule) return spec.scale !== undefined;
  return record.observedSchedule?.disabled === true || record.stopAfter?.stoppedBy === "Runs";
}

/** Notes when time stops counting, and adds up how long that lasted. */
function withDisabledTime(
  awaited: AwaitedSuccess,
  disabled: boolean,
  changedMs: number,
): AwaitedSuccess {
  const { disabledSince, disabledSeconds = 0, disabledAfterTickSeconds = 0, ticks } = awaited;
  if (disabled) return { ...awaited, disabledSince: disabledSince ?? formatTime(changedMs) };
  if (disabledSince === undefined) return awaited;
  const seconds = Math.max(0, Math.round((changedMs - Date.parse(disabledSince)) / 1000));
  return {
    ...awaited,
    disabledSince: undefined,
    disabledSeconds: disabledSeconds + seconds,
    disabledAfterTickSeconds: ticks && disabledAfterTickSeconds + seconds,
  };
}

/** The first two ticks since the success: those stored, which may be an earlier schedule's, then more. */
function firstTicksOf({ since, ticks = [] }: AwaitedSuccess, input: OverdueInput): number[] {
  const timetable = input.exclusion?.from(input.timetable) ?? input.timetable;
  const found = ticks.map((tick) => Date.parse(tick));
  while (found.length < 2) {
    const afterMs = found.at(-1) ?? Date.parse(since);
    const tickMs = timetable.nextAfter(Math.max(afterMs, timeMs(input.record.scheduledSince) ?? 0));
    if (tickMs === undefined) break;
    found.push(tickMs);
  }
  return found;
}

function overdueMsOf(
  { spec }: JobConfig,
  { since, disabledSeconds = 0, disabledAfterTickSeconds = 0 }: AwaitedSuccess,
  [firstMs, secondMs]: readonly number[],
  { exclusion }: OverdueInput,
): number | undefined {
  const after = (fromMs: number, ms: number): number => exclusion?.after(fromMs, ms) ?? fromMs + ms;
  const seconds = spec.expect?.successEverySeconds;
  if (seconds === undefined) {
    if (firstMs === undefined || secondMs === undefined) return undefined;
    return Math.max(secondMs, after(firstMs, GRACE_MS + disabledAfterTickSeconds * 1000));
  }
  const { notBefore, notAfter } = spec.schedule?.constraints ?? {};
  const fromMs = Math.max(Date.parse(since), timeMs(notBefore) ?? 0);
  const atMs = after(fromMs, (seconds + disabledSeconds) * 1000);
  return atMs <= (timeMs(notAfter) ?? Infinity) ? atMs : undefined;
}

/** Undefined for a JobConfig of which no success is expected. */
export function awaitedSuccessOf(
  config: JobConfig,
  input: OverdueInput,
  nowMs: number,
): AwaitedSuccess | undefined {
  const { spec, status } = config;
  if (!spec.schedule && !spec.expect?.successEverySeconds) return undefined;
  const [stored, { scheduledSince }] = [status?.awaitedSuccess, input.record];
  const since =
    latestTime([stored?.since ?? scheduledSince, input.lastSuccessTime]) ?? formatTime(nowMs);
  // An edit of the schedule is dated, even if no operator ran then. Other changes count from now.
  const edited = scheduledSince !== status?.scheduledSince;
  const changedMs = Math.max(Date.parse(since), (edited && timeMs(scheduledSince)) || nowMs);
  const known = stored?.since === since ? stored : { since };
  const awaited = withDisabledTime(known, isDisabled(config, input), changedMs);
  if (awaited.disabledSince !== undefined) return { ...awaited, overdueTime: undefined };
  // Without its calendar, a holiday would look like a day on which nothing ran.
  if (input.calendarUnavailable && awaited.overdueTime !== undefined) return awaited;
  const ticks = firstTicksOf(awaited, input);
  const [come, atMs] = [
    ticks.filter((ms) => ms <= nowMs),
    overdueMsOf(config, awaited, ticks, input),
  ];
  return {
    ...awaited,
    ticks: come.length > 0 ? come.map((ms) => formatTime(ms)) : undefined,
    overdueTime: atMs === undefined ? undefined : formatTime(atMs),
  };
}

export function overdueOf({ spec }: JobConfig, awaited: AwaitedSuccess): Expectation {
  const seconds = spec.expect?.successEverySeconds;
  const expected = seconds
    ? `one is expected every ${seconds} s`
    : "two ticks have come, the first over an hour ago";
  return {
    atMs: timeMs(awaited.overdueTime) ?? Infinity,
    holding: {
      reason: "NoSuccess",
      message: `no Job has succeeded since ${awaited.since}, and ${expected}`,
    },
    otherwise: { reason: awaited.disabledSince ? "Disabled" : "OnTime", message: "" },
  };
}

const startMsOf = (job: Job): number => timeMs(startTimeOf(job)) ?? Infinity;

export function longestRunning(jobs: readonly Job[]): Job | undefined {
  const isBefore = (a: Job, b: Job): boolean =>
    startMsOf(a) === startMsOf(b) ? a.metadata.name < b.metadata.name : startMsOf(a) < startMsOf(b);
  return jobs
    .filter(isActive)
    .reduce<Job | undefined>(
      (first, job) => (first && isBefore(first, job) ? first : job),
      undefined,
    );
}

export function slowOf({ spec }: JobConfig, jobs: readonly Job[]): Expectation | undefined {
  const seconds = spec.expect?.durationSeconds;
  if (seconds === undefined) return undefined;
  const job = longestRunning(jobs);
  const message = `Job ${quote(job?.metadata.name ?? "")} has run for longer than the expected ${seconds} s`;
  return {
    // A start time is rounded down, so a second is added.
    atMs: job ? startMsOf(job) + (seconds + 1) * 1000 : Infinity,
    holding: { reason: "RunningTooLong", message },
    otherwise: { reason: "OnTime", message: "" },
  };
}
