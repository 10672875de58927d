/** The counters of `stopAfter`. They are stored with the tick record, so the two always agree. */
import type { StopAfterStatus } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { type Job, tickOf } from "../../api/job.ts";
import { RESUME_ANNOTATION } from "../../api/names.ts";
import { plural } from "../../api/text.ts";
import { timeMs } from "../../api/time.ts";
import { countOnce, isCounted, type Run } from "../count-once.ts";
import { believedTickOf, type TickRecord } from "./tick-record.ts";

function countFailures(record: TickRecord, jobs: readonly Job[], limit: number): StopAfterStatus {
  const { counted, consecutiveFailures } = record.stopAfter ?? {};
  const throughMs = timeMs(record.lastScheduled ?? record.scheduledSince) ?? 0;
  const runs = jobs.flatMap((job): Run[] => {
    const tickMs = tickOf(job);
    // Jobs that had ended when counting began are none of its business.
    return tickMs !== undefined && tickMs <= throughMs && (counted || !isTerminal(job.status))
      ? [{ job, tickMs }]
      : [];
  });
  const { ended, mark } = countOnce(counted, runs, throughMs);
  let failures = consecutiveFailures ?? 0;
  for (const { status } of ended) {
    if (status?.phase === "Failed" || status?.phase === "AdmissionError") failures++;
    // Once the limit is reached, a success that was already under way does not undo the stop.
    else if (status?.phase === "Succeeded" && failures < limit) failures = 0;
  }
  return { consecutiveFailures: failures, counted: mark };
}

export function stopAfterHasCounted({ spec, status }: JobConfig, job: Job, nowMs: number): boolean {
  const tickMs = believedTickOf(job, nowMs);
  const counting = spec.schedule?.stopAfter?.consecutiveFailures !== undefined;
  return !counting || tickMs === undefined || isCounted(status?.stopAfter?.counted, tickMs);
}

/** The limit that the counters have reached, if any. */
export function limitReached(
  counters: StopAfterStatus | undefined,
  { spec }: JobConfig,
): StopAfterStatus["stoppedBy"] {
  const { runs = Infinity, consecutiveFailures = Infinity } = spec.schedule?.stopAfter ?? {};
  if ((counters?.consecutiveFailures ?? 0) >= consecutiveFailures) return "ConsecutiveFailures";
  return (counters?.runs ?? 0) >= runs ? "Runs" : undefined;
}

/** Takes in ended Jobs and a resumption. It sets `stoppedBy`, and leaves clearing it to the caller. */
export function withStopAfter(
  record: TickRecord,
  config: JobConfig,
  jobsOf: () => readonly Job[],
): TickRecord {
  const [limits, old] = [config.spec.schedule?.stopAfter, record.stopAfter];
  if (!limits)
    return old ? { ...record, stopAfter: old.stoppedBy && { stoppedBy: old.stoppedBy } } : record;
  const resumed = config.metadata.annotations?.[RESUME_ANNOTATION] ?? old?.resumed;
  const reset = old !== undefined && resumed !== old.resumed;
  const counters: StopAfterStatus = { resumed };
  if (limits.runs !== undefined) counters.runs = reset ? 0 : (old?.runs ?? 0);
  if (limits.consecutiveFailures !== undefined) {
    Object.assign(counters, countFailures(record, jobsOf(), limits.consecutiveFailures));
    if (reset) counters.consecutiveFailures = 0;
  }
  return {
    ...record,
    stopAfter: { ...counters, stoppedBy: limitReached(counters, config) ?? old?.stoppedBy },
  };
}

export function describeStop(
  { metadata }: JobConfig,
  { stoppedBy, runs = 0, consecutiveFailures = 0 }: StopAfterStatus,
): string {
  const cause =
    stoppedBy === "Runs"
      ? plural(runs, "run")
      : `${plural(consecutiveFailures, "failure")} in a row`;
  return `stopped after ${cause}; start it again with: tenpu resume ${metadata.name} -n ${metadata.namespace ?? ""}`;
}

/** A leader whose clock was ahead may have given the last runs to ticks that are yet to come. */
export function areRunsTaken(
  { stopAfter }: TickRecord,
  { spec }: JobConfig,
  laterTicks: readonly number[],
): boolean {
  const limit = spec.schedule?.stopAfter?.runs ?? Infinity;
  return laterTicks.length > 0 && (stopAfter?.runs ?? 0) + laterTicks.length >= limit;
}
