import { type Job, JOBS } from "../api/job.ts";
import { formatTime } from "../api/time.ts";
import type { Context } from "./context.ts";

/** Kills a Job as a user would, unless it has changed. Resolves to whether it did. */
export async function kill(
  { client, jobs, clock }: Context,
  job: Job,
  annotations?: Record<string, string>,
): Promise<boolean> {
  const metadata = { resourceVersion: job.metadata.resourceVersion, annotations };
  const spec = { killTimestamp: formatTime(clock.nowMs()) };
  return Boolean(await jobs.settle(job, client.patch(JOBS, job.metadata, { metadata, spec })));
}
