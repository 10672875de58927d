import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { RESUME_ANNOTATION } from "../api/names.ts";
import type { Session } from "./session.ts";

/** Sets the counters of `stopAfter` back to zero, which starts a stopped schedule again. */
export function resume({ client, clock }: Session, { metadata }: JobConfig): Promise<JobConfig> {
  const annotations = { [RESUME_ANNOTATION]: new Date(clock.nowMs()).toISOString() };
  return client.patch(JOB_CONFIGS, metadata, { metadata: { annotations } });
}
