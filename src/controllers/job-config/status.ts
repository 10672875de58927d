/** A JobConfig's status, from its Jobs and its schedule. */
import type { FinishedJob, JobConfigStatus, JobReference } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { isActive, isQueued, type Job, startTimeOf } from "../../api/job.ts";
import { sameJson } from "../../api/json.ts";
import { formatTime, latestTime, timeMs } from "../../api/time.ts";
import { conditionsOf, type Report } from "./conditions.ts";
import { awaitedSuccessOf, overdueOf, slowOf } from "./expect.ts";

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

/** Whether the two differ at most in how far an active Job has got towards Running. */
export function differsOnlyInProgress(
  status: JobConfigStatus,
  stored: JobConfigStatus = {},
): boolean {
  const withoutProgress = ({ activeJobs, ...rest }: JobConfigStatus): JobConfigStatus => ({
    ...rest,
    activeJobs: activeJobs?.map((job) =>
      job.phase === "Starting" || job.phase === "Pending" ? { ...job, phase: "Running" } : job,
    ),
  });
  return (
    status.active === stored.active && sameJson(withoutProgress(status), withoutProgress(stored))
  );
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

/** Whether the stored status has this Job's start and result, or later ones. */
export function hasRecordedResult({ status = {} }: JobConfig, job: Job): boolean {
  const end = endOf(job);
  const recorded = end?.result === "Success" ? status.lastSuccess : status.lastFailure;
  return (
    (timeMs(startTimeOf(job)) ?? 0) <= (timeMs(status.lastExecuted) ?? 0) &&
    (timeMs(end?.time) ?? 0) <= (timeMs(recorded?.time) ?? 0)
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
  stopped: boolean,
): JobConfigStatus["state"] {
  if (active > 0) return "Executing";
  if (queued > 0) return "JobQueued";
  if (!schedule) return "Ready";
  if (stopped) return "Stopped";
  return schedule.disabled ? "ReadyDisabled" : "ReadyEnabled";
}

/** `changeAtMs` is when time alone will change it. */
export function statusOf(
  config: JobConfig,
  jobs: readonly Job[],
  report: Report,
  nowMs: number,
): { status: JobConfigStatus; changeAtMs: number } {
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
  const scaling = report.scale !== undefined && report.scale.state.reason !== "Paused";
  const input = { ...report, scaling, lastSuccessTime: lastSuccess?.time };
  const awaitedSuccess = awaitedSuccessOf(config, input, nowMs);
  const expectations = {
    Overdue: awaitedSuccess && overdueOf(config, awaitedSuccess),
    Slow: slowOf(config, active),
  };
  const { conditions, changeAtMs } = conditionsOf(config, report, expectations, nowMs);
  const status = {
    observedGeneration: report.generation,
    state: stateOf(
      config,
      active.length,
      queued.length,
      Boolean(report.record.stopAfter?.stoppedBy),
    ),
    conditions,
    active: active.length,
    activeJobs: listed(active),
    queued: queued.length,
    queuedJobs: listed(queued),
    nextScheduled: report.nextTickMs === undefined ? undefined : formatTime(report.nextTickMs),
    nextJitteredTime:
      config.spec.schedule?.jitterSeconds && report.nextDueMs
        ? formatTime(report.nextDueMs)
        : undefined,
    lastExecuted: latestTime([stored.lastExecuted, ...jobs.map(startTimeOf)]),
    lastResult: latestEnd([lastSuccess, lastFailure])?.result,
    lastSuccess,
    lastFailure,
    scale: report.scale?.status,
    awaitedSuccess,
    ...report.record,
  };
  return { status, changeAtMs };
}
