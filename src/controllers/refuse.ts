import { type Job, JOBS } from "../api/job.ts";
import { ADMISSION_ERROR_ANNOTATION } from "../api/names.ts";
import { truncate } from "../api/text.ts";
import type { Context } from "./context.ts";

/** Marks a Job that cannot run. The JobController then stops its pods and ends it as AdmissionError. */
export async function refuse({ client, jobs }: Context, job: Job, message: string): Promise<void> {
  const { resourceVersion } = job.metadata;
  const annotations = { [ADMISSION_ERROR_ANNOTATION]: truncate(message, 1000) };
  await jobs.settle(
    job,
    client.patch(JOBS, job.metadata, { metadata: { resourceVersion, annotations } }),
  );
}
