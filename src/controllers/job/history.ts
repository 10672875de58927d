/** Deletes finished Jobs beyond their JobConfig's `history`. Their finalizer waits for the record. */
import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { finishMsOf, type Job, JOBS } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Context } from "../context.ts";

/** Jobs deleted in one turn. */
const BATCH = 16;

const resultOf = (job: Job): "succeeded" | "failed" =>
  job.status?.phase === "Succeeded" ? "succeeded" : "failed";

/** How many Jobs that ended as this one did are kept. */
export function historyLimitOf(config: JobConfig | undefined, job: Job): number | undefined {
  return config?.spec.history?.[resultOf(job)];
}

function newestFirst(a: Job, b: Job): number {
  const created = ({ metadata }: Job): string => metadata.creationTimestamp + metadata.name;
  return finishMsOf(b) - finishMsOf(a) || (created(a) < created(b) ? 1 : -1);
}

export function beyondHistory(config: JobConfig, jobs: readonly Job[]): Job[] {
  const seen = { succeeded: 0, failed: 0 };
  return jobs
    .filter((job) => isTerminal(job.status) && !job.metadata.deletionTimestamp)
    .sort(newestFirst)
    .filter((job) => ++seen[resultOf(job)] > (historyLimitOf(config, job) ?? Infinity));
}

export function trimHistories(context: Context): void {
  const { client, configs, jobs, jobsOf, configOf, telemetry } = context;
  const queue = context.queue({
    name: "JobHistory",
    priority: "routine",
    async reconcile(key) {
      const config = configs.get(key);
      for (const job of config ? beyondHistory(config, jobsOf(config)).slice(-BATCH) : []) {
        const { uid, resourceVersion } = job.metadata;
        const deletion = client.delete(JOBS, job.metadata, {
          preconditions: { uid, resourceVersion },
          propagationPolicy: "Background",
        });
        if (await jobs.unlessChanged(job, deletion)) telemetry.acted(job, "HistoryTrimmed");
      }
      return undefined;
    },
  });
  const add = (config: JobConfig | undefined): void => {
    if (config?.spec.history) queue.add(keyOf(config.metadata));
  };
  jobs.subscribe(({ object }) => add(isTerminal(object.status) ? configOf(object) : undefined));
  configs.subscribe(({ object, before }) => {
    if (object.metadata.generation !== before?.metadata.generation) add(object);
  });
}
