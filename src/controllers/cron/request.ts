import type { JobConfig } from "../../api/job-config.ts";
import { JITTER_ANNOTATION, scheduledJobName } from "../../api/names.ts";
import type { JobRequest } from "../launcher/request.ts";

/** `dueMs` is the tick's time with its jitter. */
export function requestForTick(config: JobConfig, tickMs: number, dueMs: number): JobRequest {
  return {
    config,
    origin: "Scheduled",
    name: scheduledJobName(config.metadata.name, tickMs),
    scheduledMs: tickMs,
    annotations: dueMs > tickMs ? { [JITTER_ANNOTATION]: String((dueMs - tickMs) / 1000) } : {},
    resend: true,
  };
}
