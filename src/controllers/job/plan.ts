/** Decides what a started Job does next, and what its status says. */
import type { Attempt } from "../../admission/variables.ts";
import type { JobStatus, Task, TaskStatus } from "../../api/job-status.ts";
import { type Job, type Stop, stopOf } from "../../api/job.ts";
import type { Pod } from "../../api/kubernetes.ts";
import { taskName } from "../../api/names.ts";
import type { Settings } from "../../api/settings.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { summarizeJob } from "./condition.ts";
import { isLive, type Progress } from "./progress.ts";
import { forceAtMs, killedFor, type Removal } from "./removal.ts";
import { progressOf, statusOf } from "./status.ts";
import { mergeTasks, type Sightings } from "./task.ts";

export interface Situation extends Sightings {
  readonly job: Job;
  /** The last status that was worked out, which may be ahead of the stored one. */
  readonly previous: JobStatus | undefined;
  /** Pods whose create may still land. Until it cannot, no name may be freed and nothing may end. */
  readonly doubtful: ReadonlySet<string>;
  /** The API server has been refusing pods for this long. */
  readonly refusal: { readonly message: string; readonly forMs: number } | undefined;
  readonly settings: Settings;
  readonly nowMs: number;
}

export interface Plan {
  readonly status: JobStatus;
  readonly create: readonly Attempt[];
  readonly remove: readonly Removal[];
  /** Something waits for this status to be stored, so that a crash cannot forget why it was done. */
  readonly awaitsStatus: boolean;
  readonly wakeAtMs: number | undefined;
}

function pendingTimeoutMs({ job, settings }: Situation): number {
  const seconds =
    job.spec.template?.taskPendingTimeoutSeconds ?? settings.jobs.defaultPendingTimeoutSeconds;
  return seconds > 0 ? seconds * 1000 : Infinity;
}

function nextAttempts(
  { job }: Situation,
  { indexes }: Progress,
): (Attempt & { dueMs: number; after?: Task })[] {
  const { parallelism, retryDelaySeconds = 0 } = job.spec.template ?? {};
  return indexes.flatMap(({ index, state, attempts, last }, ordinal) => {
    if (state !== "NotCreated" && state !== "RetryBackoff") return [];
    const name = taskName(job.metadata.name, attempts, parallelism && ordinal);
    // A finish time is rounded down, so one more second makes the delay at least what was asked.
    const delayMs = retryDelaySeconds > 0 ? (retryDelaySeconds + 1) * 1000 : -Infinity;
    const dueMs = last ? (timeMs(last.finishTimestamp) ?? 0) + delayMs : -Infinity;
    return [{ name, index, retryIndex: attempts, dueMs, after: last }];
  });
}

/** An attempt whose pod could not be created in time is used up like one that did not start. */
function abandoned({ name, index, retryIndex }: Attempt, message: string, nowMs: number): Task {
  const status = killedFor("PendingTimeout", message);
  const [creationTimestamp, finishTimestamp] = [formatTime(nowMs), formatTime(nowMs)];
  return {
    name,
    creationTimestamp,
    finishTimestamp,
    retryIndex,
    parallelIndex: index,
    status,
    deletedStatus: status,
    containerStates: [],
  };
}

interface Fate {
  readonly intent: TaskStatus | undefined;
  readonly manner?: Removal["manner"];
  readonly atMs?: number;
}

function fateOf(task: Task, pod: Pod, ending: Stop | boolean, situation: Situation): Fate {
  const { job, settings, nowMs } = situation;
  if (pod.metadata.deletionTimestamp) {
    const atMs = forceAtMs(pod, job, settings);
    if (atMs > nowMs) return { intent: task.deletedStatus, atMs };
    return {
      intent: killedFor("ForceDeleted", "the pod did not go away when it was deleted"),
      manner: "force",
    };
  }
  if (ending) {
    const deleted = ending !== true && ending.kind === "deleted";
    return { intent: killedFor(deleted ? "JobDeleted" : undefined), manner: "graceful" };
  }
  const timeoutMs = task.runningTimestamp ? Infinity : pendingTimeoutMs(situation);
  const atMs = Date.parse(task.creationTimestamp) + timeoutMs;
  if (atMs > nowMs) return { intent: undefined, atMs };
  const { reason, message = "" } = task.status;
  const why = `not started within ${timeoutMs / 1000} s${reason ? `: ${reason}: ${message}` : ""}`;
  // The cache may lag, and a pod that has started meanwhile must be left alone.
  return { intent: killedFor("PendingTimeout", why), manner: "unchanged" };
}

function withAbandoned(situation: Situation, tasks: Task[]): Task[] {
  const { job, refusal, doubtful, nowMs } = situation;
  if (!refusal || refusal.forMs < pendingTimeoutMs(situation) || doubtful.size > 0) return tasks;
  const progress = progressOf(job, tasks);
  if (stopOf(job, nowMs) || progress.successful !== undefined) return tasks;
  const due = nextAttempts(situation, progress).filter(({ dueMs }) => dueMs <= nowMs);
  return [...tasks, ...due.map((attempt) => abandoned(attempt, refusal.message, nowMs))];
}

export function planJob(situation: Situation): Plan {
  const { job, previous, doubtful, refusal, nowMs } = situation;
  const seen = withAbandoned(situation, mergeTasks(previous?.tasks ?? [], situation, nowMs));
  const [stop, progress] = [stopOf(job, nowMs), progressOf(job, seen)];
  const ending = stop ?? progress.successful !== undefined;
  const stored = new Map(job.status?.tasks?.map((task) => [task.name, task]));
  const pods = new Map(situation.pods.map((pod) => [pod.metadata.name, pod]));
  const wakeTimes = [timeMs(job.spec.killTimestamp) ?? Infinity];
  const [create, remove]: [Attempt[], Removal[]] = [[], []];
  let awaitsStatus = false;

  const tasks = seen.map((task) => {
    const pod = pods.get(task.name);
    if (!pod || !isLive(task)) return task;
    const { intent, manner, atMs = Infinity } = fateOf(task, pod, ending, situation);
    const recorded = stored.get(task.name)?.deletedStatus;
    wakeTimes.push(atMs);
    if (manner && !(recorded && recorded.reason === intent?.reason)) awaitsStatus = true;
    else if (manner && !doubtful.has(task.name)) remove.push({ pod, manner });
    return { ...task, deletedStatus: intent };
  });

  const timedOut = refusal !== undefined && refusal.forMs >= pendingTimeoutMs(situation);
  for (const { dueMs, after, ...attempt } of ending || timedOut
    ? []
    : nextAttempts(situation, progress)) {
    wakeTimes.push(dueMs);
    if (after && stored.get(after.name)?.finishTimestamp === undefined) awaitsStatus = true;
    else if (dueMs <= nowMs && !(after && doubtful.has(after.name))) create.push(attempt);
  }

  const unsettled = doubtful.size > 0;
  const summary = summarizeJob({
    tasks,
    progress,
    stop,
    unsettled,
    blockedBy: refusal?.message,
    nowMs,
  });
  const wakeAtMs = wakeTimes.reduce(
    (first, ms) => (ms > nowMs && ms < first ? ms : first),
    Infinity,
  );
  const status = statusOf(job, summary, tasks, progress);
  return {
    status,
    create,
    remove,
    awaitsStatus,
    wakeAtMs: wakeAtMs === Infinity ? undefined : wakeAtMs,
  };
}
