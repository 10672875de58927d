/** A JobConfig's status, from its Jobs and its schedule. */
import type { Condition } from "../../api/fields.ts";
import type {
  FinishedJob,
  JobConfig,
  JobConfigStatus,
  JobReference,
} from "../../api/job-config.ts";
import type { Cause } from "../../api/job-status.ts";
import { isActive, isQueued, type Job, startTimeOf, tickOf } from "../../api/job.ts";
import { formatTime, latestTime, timeMs } from "../../api/time.ts";
import type { ScheduleReport } from "../cron/controller.ts";
import { cursorOf, MAX_CLOCK_ERROR_MS } from "../cron/ledger.ts";

const MAX_LISTED = 100;

function listed(jobs: readonly Job[]): JobReference[] | undefined {
  const oldest = jobs.toSorted(({ metadata: a }, { metadata: b }) => {
    if (a.creationTimestamp !== b.creationTimestamp)
      return a.creationTimestamp < b.creationTimestamp ? -1 : 1;
    return a.name < b.name ? -1 : 1;
  });
  const references = oldest.slice(0, MAX_LISTED).map((job): JobReference => {
    const { uid, name, creationTimestamp } = job.metadata;
    const startTime = startTimeOf(job);
    return {
      uid,
      name,
      creationTimestamp,
      startTime,
      phase: job.status?.phase ?? (startTime ? "Starting" : "Queued"),
    };
  });
  return references.length > 0 ? references : undefined;
}

function endOf({ metadata, status }: Job): FinishedJob | undefined {
  const finished = status?.condition?.finished;
  return (
    finished && {
      name: metadata.name,
      time: finished.finishTime,
      result: finished.result,
      message: finished.message,
    }
  );
}

function latestEnd(ends: readonly (FinishedJob | undefined)[]): FinishedJob | undefined {
  return ends.reduce((latest, end) => {
    if (!latest || !end) return latest ?? end;
    return end.time > latest.time || (end.time === latest.time && end.name > latest.name)
      ? end
      : latest;
  }, undefined);
}

function stateOf(
  { spec: { schedule } }: JobConfig,
  active: number,
  queued: number,
): JobConfigStatus["state"] {
  if (active > 0) return "Executing";
  if (queued > 0) return "JobQueued";
  if (!schedule) return "Ready";
  return schedule.disabled ? "ReadyDisabled" : "ReadyEnabled";
}

function readiness(
  { spec, status: stored }: JobConfig,
  report: ScheduleReport,
  nowMs: number,
): Condition {
  const exhausted = spec.schedule && !spec.schedule.disabled && report.nextTickMs === undefined;
  const fine: Cause = exhausted
    ? { reason: "NoFutureTick", message: "the schedule has no tick in the future" }
    : { reason: "Valid", message: "" };
  const status = report.obstacle ? "False" : "True";
  const before = stored?.conditions?.find(({ type }) => type === "Ready");
  const lastTransitionTime =
    before?.status === status ? before.lastTransitionTime : formatTime(nowMs);
  return { type: "Ready", status, ...(report.obstacle ?? fine), lastTransitionTime };
}

export function statusOf(
  config: JobConfig,
  jobs: readonly Job[],
  report: ScheduleReport,
  nowMs: number,
): JobConfigStatus {
  const stored = config.status ?? {};
  const [active, queued, ends] = [jobs.filter(isActive), jobs.filter(isQueued), jobs.map(endOf)];
  const lastSuccess = latestEnd([
    stored.lastSuccess,
    ...ends.filter((end) => end?.result === "Success"),
  ]);
  const lastFailure = latestEnd([
    stored.lastFailure,
    ...ends.filter((end) => end?.result !== "Success"),
  ]);
  return {
    observedGeneration: report.generation,
    state: stateOf(config, active.length, queued.length),
    conditions: [readiness(config, report, nowMs)],
    active: active.length,
    activeJobs: listed(active),
    queued: queued.length,
    queuedJobs: listed(queued),
    nextScheduled: report.nextTickMs === undefined ? undefined : formatTime(report.nextTickMs),
    lastExecuted: latestTime([stored.lastExecuted, ...jobs.map(startTimeOf)]),
    lastResult: latestEnd([lastSuccess, lastFailure])?.result,
    lastSuccess,
    lastFailure,
    ...report.ledger,
  };
}

/** Whether the stored status would lose nothing if this finished Job went away. */
export function isRecordedIn({ status = {} }: JobConfig, job: Job, nowMs: number): boolean {
  const [tickMs = 0, end] = [tickOf(job), endOf(job)];
  const recordedEnd = end?.result === "Success" ? status.lastSuccess : status.lastFailure;
  return (
    (tickMs <= cursorOf(status) || tickMs > nowMs + MAX_CLOCK_ERROR_MS) &&
    (timeMs(startTimeOf(job)) ?? 0) <= (timeMs(status.lastExecuted) ?? 0) &&
    (timeMs(end?.time) ?? 0) <= (timeMs(recordedEnd?.time) ?? 0)
  );
}
