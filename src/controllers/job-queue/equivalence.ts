/** Most of a long queue is Jobs that only wait their turn. What holds for the first of them holds for all. */
import { pendingConfigNameOf } from "../../admission/job.ts";
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { type Job, jobConfigUidOf, stopOf } from "../../api/job.ts";
import { controllerOf } from "../../api/kubernetes.ts";
import { dueMsOf, isAccepted, isBackfill, type Queue, policyOf } from "./capacity.ts";

/** Within a queue, Jobs with the same text here differ only in age. False for one that needs a look of its own. */
export function equivalenceClassOf(job: Job): string | false {
  const { metadata, status } = job;
  const cause = status?.condition?.queueing;
  const onlyWaits =
    policyOf(job) === "Enqueue" &&
    isAccepted(job) &&
    !isBackfill(job) &&
    pendingConfigNameOf(job) === undefined &&
    dueMsOf(job) === 0 &&
    !stopOf(job, Number.MAX_SAFE_INTEGER) &&
    status?.observedGeneration === metadata.generation;
  const owner = controllerOf(metadata, JOB_CONFIGS);
  return (
    onlyWaits && JSON.stringify([jobConfigUidOf(job), owner?.uid, cause?.reason, cause?.message])
  );
}

export function breakAt(classes: readonly (string | false)[], index: number): 0 | 1 {
  return classes[index] && classes[index] === classes[index - 1] ? 0 : 1;
}

/** How many Jobs in a row, from this one on, are alike. A search among small numbers takes next to no time. */
export function runAt(breaks: Queue["breaks"], index: number): number {
  const end = breaks.indexOf(1, index + 1);
  return (end < 0 ? breaks.length : end) - index;
}

/** Without the Jobs that are like the one before. */
export function withoutRepeats({ jobs, breaks }: Queue): Job[] {
  const kept: Job[] = [];
  for (let i = 0, job = jobs[0]; job; job = jobs[(i += runAt(breaks, i))]) kept.push(job);
  return kept;
}
