/** What a planner asks the launcher for, and the Job that comes of it. */
import { completeOwnJob } from "../../admission/job.ts";
import type { ConcurrencyPolicy } from "../../api/fields.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Job } from "../../api/job.ts";
import type { Draft } from "../../api/kubernetes.ts";
import { API_VERSION, BORN_STARTED_ANNOTATION, SCHEDULE_TIME_ANNOTATION } from "../../api/names.ts";
import type { Settings } from "../../api/settings.ts";

/** It becomes the Job's `spec.type`. */
export type Origin = "Scheduled" | "Backfill" | "Triggered";

export interface JobRequest {
  readonly config: JobConfig;
  readonly origin: Origin;
  /** Where it derives from the scheduled time, a second create collides instead of running twice. */
  readonly name: string;
  readonly scheduledMs?: number;
  /** The JobConfig's, if absent. */
  readonly concurrencyPolicy?: ConcurrencyPolicy;
  readonly labels?: Record<string, string>;
  readonly annotations?: Record<string, string>;
  /** Its planner cannot go on until the outcome is known, so `settle` repeats an unanswered create. */
  readonly resend?: boolean;
}

/** Fully admitted, so that it needs no webhook. One that is `started` needs no write to start. */
export function jobFor(request: JobRequest, started: boolean, settings: Settings): Draft<Job> {
  const { config, name, labels, scheduledMs, concurrencyPolicy } = request;
  const annotations = {
    ...(scheduledMs !== undefined && { [SCHEDULE_TIME_ANNOTATION]: String(scheduledMs / 1000) }),
    ...request.annotations,
    ...(started && { [BORN_STARTED_ANNOTATION]: name }),
  };
  const draft: Draft<Job> = {
    apiVersion: API_VERSION,
    kind: "Job",
    metadata: { namespace: config.metadata.namespace, name, labels, annotations },
    spec: {
      type: request.origin,
      configName: config.metadata.name,
      startPolicy: concurrencyPolicy && { concurrencyPolicy },
    },
  };
  return completeOwnJob(draft, config, settings);
}
