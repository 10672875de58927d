/** The part of a JobConfig's status that takes in each ended Job once. */
import type { JobConfigStatus, RecentResult } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { finishMsOf, type Job, scheduleTimeOf, startTimeOf } from "../../api/job.ts";
import { scheduledJobName } from "../../api/names.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { failureOf } from "../job/failure.ts";

const MAX_RESULTS = 20;

const sequenceOf = (job: Job): number => job.status?.endSequence ?? 0;

/** The Jobs that the stored status has yet to take in, up to `through`, in order of ending. */
export function newlyEnded({ status }: JobConfig, jobs: readonly Job[], through: number): Job[] {
  return jobs
    .filter((job) => sequenceOf(job) > (status?.endSequence ?? 0) && sequenceOf(job) <= through)
    .sort((a, b) => sequenceOf(a) - sequenceOf(b));
}

/** Its result is listed, and whatever a Notifier asks for is in its backlog. */
export function hasTakenIn({ status }: JobConfig, job: Job): boolean {
  return sequenceOf(job) <= (status?.endSequence ?? 0);
}

export function scheduledTimeOf(job: Job): string {
  return formatTime(scheduleTimeOf(job) ?? Date.parse(job.metadata.creationTimestamp));
}

function inBrief(config: JobConfig, job: Job): RecentResult {
  const [{ name }, scheduledTime] = [job.metadata, scheduledTimeOf(job)];
  const result = job.status?.condition?.finished?.result ?? "FinalStateUnknown";
  const startMs = timeMs(startTimeOf(job));
  return {
    name:
      name === scheduledJobName(config.metadata.name, Date.parse(scheduledTime)) ? undefined : name,
    scheduledTime,
    result,
    reason: result === "Success" ? undefined : failureOf(job).reason,
    durationSeconds: startMs && Math.max(0, Math.round((finishMsOf(job) - startMs) / 1000)),
  };
}

export function resultsOf(
  config: JobConfig,
  jobs: readonly Job[],
  ended: readonly Job[],
): Pick<JobConfigStatus, "recentResults" | "latestFailedJob" | "endSequence"> {
  const { recentResults, latestFailedJob, endSequence } = config.status ?? {};
  // Furiko and earlier releases did not number the ends of Jobs.
  const earlier = recentResults
    ? []
    : jobs.filter((job) => isTerminal(job.status) && !sequenceOf(job));
  const all = [...earlier.sort((a, b) => finishMsOf(a) - finishMsOf(b)), ...ended];
  if (all.length === 0) return { recentResults, latestFailedJob, endSequence };
  const fresh = all.slice(-MAX_RESULTS).map((job) => inBrief(config, job));
  return {
    recentResults: [...fresh.reverse(), ...(recentResults ?? [])].slice(0, MAX_RESULTS),
    latestFailedJob:
      all.findLast(({ status }) => status?.phase === "Failed")?.metadata.name ?? latestFailedJob,
    endSequence: ended.at(-1)?.status?.endSequence ?? endSequence,
  };
}
