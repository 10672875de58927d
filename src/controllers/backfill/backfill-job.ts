import { completeOwnJob } from "../../admission/job.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Job } from "../../api/job.ts";
import type { Draft } from "../../api/kubernetes.ts";
import {
  API_VERSION,
  BACKFILL_LABEL,
  backfillJobName,
  SCHEDULE_TIME_ANNOTATION,
} from "../../api/names.ts";
import type { Settings } from "../../api/settings.ts";

/** Fully admitted. It waits for a slot, and so is never refused and replaces nothing. */
export function backfillJob(
  config: JobConfig,
  id: string,
  tickMs: number,
  settings: Settings,
): Draft<Job> {
  const { namespace, name } = config.metadata;
  const draft: Draft<Job> = {
    apiVersion: API_VERSION,
    kind: "Job",
    metadata: {
      namespace,
      name: backfillJobName(name, id, tickMs),
      labels: { [BACKFILL_LABEL]: id },
      annotations: { [SCHEDULE_TIME_ANNOTATION]: String(tickMs / 1000) },
    },
    spec: {
      type: "Backfill",
      configName: name,
      startPolicy: {
        concurrencyPolicy: config.spec.concurrency.policy === "Allow" ? "Allow" : "Enqueue",
      },
    },
  };
  return completeOwnJob(draft, config, settings);
}
