/** What a manifest calls the things that CronJob, Job, ScaledJob and Compose have other names for. */

export interface Counterpart {
  /** The end of its path. The rest differs between a JobConfig and a Job. */
  readonly field: readonly string[];
  readonly remark?: string;
}

const to = (field: string, remark?: string): Counterpart => ({ field: field.split("."), remark });

const ATTEMPTS = to("maxAttempts", "which counts the first attempt too");
const JOB_TEMPLATE = to("spec.template", "or convert the original with tenpu import");

export const COUNTERPARTS: ReadonlyMap<string, Counterpart> = new Map([
  ["concurrencyPolicy", to("concurrency.policy")],
  ["timeZone", to("cron.timezone")],
  ["suspend", to("schedule.disabled")],
  ["startingDeadlineSeconds", to("catchUp.windowSeconds")],
  ["successfulJobsHistoryLimit", to("history.succeeded")],
  ["failedJobsHistoryLimit", to("history.failed")],
  ["jobTemplate", JOB_TEMPLATE],
  ["jobTargetRef", JOB_TEMPLATE],
  ["template", to("taskTemplate.pod")],
  ["spec", to("taskTemplate.pod.spec")],
  ["backoffLimit", ATTEMPTS],
  ["backoffLimitPerIndex", ATTEMPTS],
  ["retries", ATTEMPTS],
  ["maxRetries", ATTEMPTS],
  ["activeDeadlineSeconds", to("timeoutSeconds")],
  ["completions", to("parallelism.withCount")],
  ["completionMode", to("parallelism.withCount", "which numbers the pods in ${task.index_num}")],
  ["successPolicy", to("parallelism.completionStrategy")],
  ["entrypoint", to("containers.command")],
  ["cmd", to("containers.command")],
  ["environment", to("containers.env")],
]);
