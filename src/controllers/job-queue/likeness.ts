/** Most of a long queue is Jobs that only wait their turn. Judging the first of them judges all. */
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { type Job, jobConfigUidOf, stopOf } from "../../api/job.ts";
import { controllerOf } from "../../api/kubernetes.ts";
import { dueMsOf, isAccepted, isBackfill, policyOf } from "./gate.ts";

/** Each version of a Job is an object of its own, and never changes. */
const known = new WeakMap<Job, string | false>();

function describe(job: Job): string | false {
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

/** Within a line, Jobs with the same text here differ only in age. False for one that needs a look of its own. */
export function likenessOf(job: Job): string | false {
  let likeness = known.get(job);
  if (likeness === undefined) known.set(job, (likeness = describe(job)));
  return likeness;
}

/** Without the Jobs that are like the one before. */
export function withoutRepeats(jobs: readonly Job[]): Job[] {
  let last: string | false = false;
  return jobs.filter((job) => {
    const before = last;
    last = likenessOf(job);
    return !last || last !== before;
  });
}
