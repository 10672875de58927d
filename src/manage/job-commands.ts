/** The commands to suggest for a Job, with the flags that its state calls for. */
import { concurrencyLimitOf, type JobConfig } from "../api/job-config.ts";
import type { Task } from "../api/job-status.ts";
import { type Job, jobConfigUidOf, stopOf } from "../api/job.ts";
import { commandLine } from "./command-line.ts";
import type { NamespaceState } from "./explanation.ts";
import { indexText } from "./task-choice.ts";

/** The reasons that Kubernetes and Tenpu give when a pod ends by its deletion. */
const DELETED = /^(Pod|Job|Force)Deleted$|^(Eviction|Preemption|Deletion)By/;

/** An attempt keeps its pod's UID if the pod went before it had ended. */
function keepsLog({ runningTimestamp, finishTimestamp, uid, status }: Task): boolean {
  const gone =
    finishTimestamp &&
    (uid ?? (status.state !== "Terminated" || DELETED.test(status.reason ?? "")));
  return runningTimestamp !== undefined && !gone;
}

/** For the latest attempt that failed, or else the latest. Undefined if no log is left. */
export function logsCommand(
  { metadata, spec, status }: Job,
  state: NamespaceState,
): string | undefined {
  const tasks = status?.tasks ?? [];
  const readable = tasks.filter(keepsLog);
  const task = readable.findLast((each) => each.status.result === "Failed") ?? readable.at(-1);
  if (!task) return undefined;
  const index = indexText(task.parallelIndex);
  const hasLater = tasks.some(
    (each) => each.retryIndex > task.retryIndex && indexText(each.parallelIndex) === index,
  );
  const flags = [
    ...(spec.template?.parallelism ? ["--index", index] : []),
    ...(hasLater ? ["--retry-index", String(task.retryIndex)] : []),
  ];
  return commandLine(state, "tenpu", "logs", metadata.name, ...flags);
}

/** Undefined if it is being stopped already. */
export function killCommand(job: Job, state: NamespaceState): string | undefined {
  if (stopOf(job, state.nowMs)) return undefined;
  const flags = job.spec.killTimestamp ? ["--override"] : [];
  return commandLine(state, "tenpu", "kill", job.metadata.name, ...flags);
}

/** Where the slots are taken, Forbid would refuse the new Job and Replace would kill another. */
export function enqueueFlags(config: JobConfig | undefined): string[] {
  const { policy = "Allow", group } = config?.spec.concurrency ?? {};
  const mayBeFull =
    group !== undefined || (config?.status?.active ?? 0) >= concurrencyLimitOf(config);
  return mayBeFull && (policy === "Forbid" || policy === "Replace") ? ["--enqueue"] : [];
}

export function rerunCommand(job: Job, state: NamespaceState): string {
  const config = state.configs.find(({ metadata }) => metadata.uid === jobConfigUidOf(job));
  return commandLine(state, "tenpu", "rerun", job.metadata.name, ...enqueueFlags(config));
}
