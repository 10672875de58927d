/** The rule that keeps an ended Job from deletion until every record of ended Jobs has passed it. */
import type { JobConfig } from "../../api/job-config.ts";
import type { Job } from "../../api/job.ts";

/**
 * For how many more milliseconds one reader needs the Job. 0 lets it go. The question is asked again
 * after that time, and when the JobConfig changes.
 */
export type Retainer = (job: Job, config: JobConfig | undefined, nowMs: number) => number;

/** For a record in the JobConfig's status, which needs nothing once the JobConfig is being deleted. */
export function untilStored(
  hasPassed: (config: JobConfig, job: Job, nowMs: number) => boolean,
): Retainer {
  return (job, config, nowMs) =>
    !config || config.metadata.deletionTimestamp || hasPassed(config, job, nowMs) ? 0 : Infinity;
}
