/** Tells a Job that came back from a backup, with no status and a new UID, from one that is new. */
import { JOB_CONFIGS } from "../api/job-config.ts";
import type { Job } from "../api/job.ts";
import { controllerOf } from "../api/kubernetes.ts";
import { STARTED_AS_ANNOTATION, VELERO_RESTORE_LABEL } from "../api/names.ts";
import { timeMs } from "../api/time.ts";
import { isExpanded } from "./job.ts";

/** Whether this very Job was stored before, and may have run then. */
export function isRestored(job: Job): boolean {
  const { metadata, spec, status } = job;
  if (status?.phase) return false;
  const dueMs = timeMs(spec.startPolicy?.startAfter) ?? 0;
  if (dueMs > Date.parse(metadata.creationTimestamp)) return false;
  const [name, uid] = metadata.annotations?.[STARTED_AS_ANNOTATION]?.split("/") ?? [];
  return (
    metadata.labels?.[VELERO_RESTORE_LABEL] !== undefined ||
    (name === metadata.name && uid !== metadata.uid) ||
    // A new Job gets its JobConfig's template and its owner in one step.
    (isExpanded(job) && !controllerOf(metadata, JOB_CONFIGS))
  );
}

/** The annotation that a Job needs before it starts, if a lost owner would not give its restore away. */
export function missingStartMark(job: Job): Record<string, string> | undefined {
  const { name, uid, annotations } = job.metadata;
  const mark = `${name}/${uid}`;
  if (isExpanded(job) || annotations?.[STARTED_AS_ANNOTATION] === mark) return undefined;
  return { [STARTED_AS_ANNOTATION]: mark };
}
