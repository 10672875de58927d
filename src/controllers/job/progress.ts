/** How far each index has come, and whether that decides the Job. */
import { indexesOf } from "../../admission/parallelism.ts";
import type { IndexStatus, Task } from "../../api/job-status.ts";
import type { JobTemplate, ParallelIndex } from "../../api/job-template.ts";
import { canonicalJson } from "../../api/json.ts";

export interface IndexProgress {
  readonly index: ParallelIndex;
  /** Counted from the last attempt's number, since older ones may have left the status. */
  readonly attempts: number;
  readonly last: Task | undefined;
  readonly state: IndexStatus["state"];
  readonly result: "Succeeded" | "Failed" | undefined;
}

export interface Progress {
  readonly indexes: readonly IndexProgress[];
  /** Undefined until the result is decided. */
  readonly successful: boolean | undefined;
}

export function isLive(task: Task): boolean {
  return task.finishTimestamp === undefined;
}

function progressOf(
  index: ParallelIndex,
  tasks: readonly Task[],
  maxAttempts: number,
): IndexProgress {
  const last = tasks.toSorted((a, b) => a.retryIndex - b.retryIndex).at(-1);
  const attempts = last ? last.retryIndex + 1 : 0;
  const live = tasks.filter(isLive);
  const succeeded = tasks.some((task) => task.status.result === "Succeeded");
  const final = last?.failureAction?.startsWith("Fail") || last?.status.reason === "RestartLimit";
  const exhausted =
    live.length === 0 && (final || attempts - (last?.uncountedAttempts ?? 0) >= maxAttempts);
  const result = succeeded ? "Succeeded" : exhausted ? "Failed" : undefined;
  let state: IndexStatus["state"] = result ? "Terminated" : "RetryBackoff";
  if (!last) state = "NotCreated";
  else if (live.length > 0)
    state = live.some((task) => task.runningTimestamp) ? "Running" : "Starting";
  return { index, attempts, last, state, result };
}

export function tasksByIndex(
  template: JobTemplate | undefined,
  tasks: readonly Task[],
): Map<string, Task[]> {
  const byIndex = new Map<string, Task[]>();
  for (const task of tasks) {
    const key = template?.parallelism ? canonicalJson(task.parallelIndex ?? {}) : "";
    byIndex.set(key, [...(byIndex.get(key) ?? []), task]);
  }
  return byIndex;
}

export function measureProgress(
  template: JobTemplate | undefined,
  tasks: readonly Task[],
): Progress {
  const { parallelism, maxAttempts = 1 } = template ?? {};
  const byIndex = tasksByIndex(template, tasks);
  const indexes = indexesOf(parallelism).map((index) =>
    progressOf(index, byIndex.get(parallelism ? canonicalJson(index) : "") ?? [], maxAttempts),
  );
  const any = parallelism?.completionStrategy === "AnySuccessful";
  const [deciding, other] = any ? ["Succeeded", "Failed"] : ["Failed", "Succeeded"];
  if (indexes.some(({ result }) => result === deciding)) return { indexes, successful: any };
  if (tasks.some(({ failureAction }) => failureAction === "FailJob"))
    return { indexes, successful: false };
  return {
    indexes,
    successful: indexes.every(({ result }) => result === other) ? !any : undefined,
  };
}
