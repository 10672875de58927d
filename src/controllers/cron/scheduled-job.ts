import { completeOwnJob } from "../../admission/job.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Job } from "../../api/job.ts";
import type { Draft } from "../../api/kubernetes.ts";
import {
  API_VERSION,
  BORN_STARTED_ANNOTATION,
  JITTER_ANNOTATION,
  SCHEDULE_TIME_ANNOTATION,
  scheduledJobName,
} from "../../api/names.ts";
import type { Settings } from "../../api/settings.ts";

/** The Job for one tick of a valid JobConfig, fully admitted, so that it needs no webhook. */
export function scheduledJob(
  config: JobConfig,
  { tickMs, dueMs = tickMs, started }: { tickMs: number; dueMs?: number; started: boolean },
  settings: Settings,
): Draft<Job> {
  const name = scheduledJobName(config.metadata.name, tickMs);
  const annotations = {
    [SCHEDULE_TIME_ANNOTATION]: String(tickMs / 1000),
    ...(dueMs > tickMs && { [JITTER_ANNOTATION]: String((dueMs - tickMs) / 1000) }),
    ...(started && { [BORN_STARTED_ANNOTATION]: name }),
  };
  const draft: Draft<Job> = {
    apiVersion: API_VERSION,
    kind: "Job",
    metadata: { namespace: config.metadata.namespace, name, annotations },
    spec: { type: "Scheduled", configName: config.metadata.name },
  };
  return completeOwnJob(draft, config, settings);
}
