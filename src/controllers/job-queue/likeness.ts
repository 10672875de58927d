/** Most of a long queue is Jobs that only wait their turn. Judging the first of them judges all. */
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { type Job, jobConfigUidOf, stopOf } from "../../api/job.ts";
import { controllerOf } from "../../api/kubernetes.ts";
import { dueMsOf, isAccepted, isBackfill, type Line, policyOf } from "./gate.ts";

/** Within a line, Jobs with the same text here differ only in age. False for one that needs a look of its own. */
export function likenessOf(job: Job): string | false {
  const { metadata, spec, status } = job;
  const cause = status?.condition?.queueing;
  const onlyWaits =
    policyOf(job) === "Enqueue" &&
    isAccepted(job) &&
    !isBackfill(job) &&
    !spec.configName &&
    dueMsOf(job) === 0 &&
    !stopOf(job, Number.MAX_SAFE_INTEGER) &&
    status?.observedGeneration === metadata.generation;
  const owner = controllerOf(metadata, JOB_CONFIGS);
  return (
    onlyWaits && JSON.stringify([jobConfigUidOf(job), owner?.uid, cause?.reason, cause?.message])
  );
}

/** How many Jobs in a row, from this one on, are alike. */
export function runAt(likenesses: Line["likenesses"], index: number): number {
  const likeness = likenesses[index];
  let end = index + 1;
  while (likeness && likenesses[end] === likeness) end++;
  return end - index;
}

/** Without the Jobs that are like the one before. */
export function withoutRepeats({ jobs, likenesses }: Line): Job[] {
  const kept: Job[] = [];
  for (let i = 0, job = jobs[0]; job; job = jobs[(i += runAt(likenesses, i))]) kept.push(job);
  return kept;
}
