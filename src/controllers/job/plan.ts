/** Decides what a started Job does next, and what its status says. */
import type { Attempt } from "../../admission/variables.ts";
import type { JobStatus, Task, TaskStatus } from "../../api/job-status.ts";
import type { JobTemplate } from "../../api/job-template.ts";
import { deadlineOf, type Job, type Stop, stopOf } from "../../api/job.ts";
import type { Pod } from "../../api/kubernetes.ts";
import { taskName } from "../../api/names.ts";
import type { Settings } from "../../api/settings.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { summarizeJob } from "./condition.ts";
import { isLive, type Progress } from "./progress.ts";
import { forceAtMs, killedFor, type Removal } from "./removal.ts";
import { progressOf, statusOf } from "./status.ts";
import { mainResultOf, mergeTasks, type Sightings } from "./task.ts";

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

/** As good as never, and still a time that can be written down. */
const MAX_DELAY_SECONDS = 1e10;

/** The wait after this many attempts. */
function retryDelaySeconds(template: Partial<JobTemplate>, attempts: number): number {
  const { retryDelaySeconds: given = 0, retryBackoff } = template;
  if (!retryBackoff) return Math.min(given, MAX_DELAY_SECONDS);
  const first = given || 10;
  const { factor = 2, maxDelaySeconds = Math.max(first, 360) } = retryBackoff;
  return Math.min(Math.ceil(first * factor ** (attempts - 1)), maxDelaySeconds, MAX_DELAY_SECONDS);
}

function nextAttempts(
  { job }: Situation,
  { indexes }: Progress,
): (Attempt & { dueMs: number; after?: Task })[] {
  const template: Partial<JobTemplate> = job.spec.template ?? {};
  return indexes.flatMap(({ index, state, attempts, last }, ordinal) => {
    if (state !== "NotCreated" && state !== "RetryBackoff") return [];
    const name = taskName(job.metadata.name, attempts, template.parallelism && ordinal);
    const seconds = retryDelaySeconds(template, attempts);
    // A finish time is rounded down, so one more second makes the delay at least what was asked.
    const delayMs = seconds > 0 ? (seconds + 1) * 1000 : -Infinity;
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

const KILL_REASONS: Partial<Record<Stop["kind"], string>> = {
  deleted: "JobDeleted",
  replaced: "Replaced",
  timedOut: "Timeout",
};

interface Fate {
  readonly intent: TaskStatus | undefined;
  readonly manner?: Removal["manner"];
  readonly atMs?: number;
}

function fateOf(task: Task, pod: Pod, ending: Stop | boolean, situation: Situation): Fate {
  const { job, settings, nowMs } = situation;
  const decided = mainResultOf(task);
  if (pod.metadata.deletionTimestamp) {
    const atMs = forceAtMs(pod, job, settings);
    if (atMs > nowMs) return { intent: task.deletedStatus, atMs };
    return {
      intent: decided ?? killedFor("ForceDeleted", "the pod did not go away when it was deleted"),
      manner: "force",
    };
  }
  const stop = typeof ending === "object" ? ending.kind : undefined;
  if (decided && (stop === undefined || stop === "timedOut"))
    return {
      intent: decided,
      manner: pod.spec.activeDeadlineSeconds === 1 ? undefined : "deadline",
    };
  if (ending)
    return { intent: decided ?? killedFor(stop && KILL_REASONS[stop]), manner: "graceful" };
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

/** The pods to stop, and the tasks with the reasons for that. */
function planRemovals(
  situation: Situation,
  seen: readonly Task[],
  ending: Stop | boolean,
): Pick<Plan, "remove" | "awaitsStatus"> & { tasks: Task[]; wakeTimes: number[] } {
  const stored = new Map(situation.job.status?.tasks?.map((task) => [task.name, task]));
  const pods = new Map(situation.pods.map((pod) => [pod.metadata.name, pod]));
  const [remove, wakeTimes]: [Removal[], number[]] = [[], []];
  let awaitsStatus = false;
  const tasks = seen.map((task) => {
    const pod = pods.get(task.name);
    if (!pod || !isLive(task)) return task;
    const { intent, manner, atMs = Infinity } = fateOf(task, pod, ending, situation);
    const recorded = stored.get(task.name)?.deletedStatus;
    const explained =
      recorded && recorded.reason === intent?.reason && recorded.result === intent?.result;
    wakeTimes.push(atMs);
    if (manner && !explained) awaitsStatus = true;
    else if (manner && !situation.doubtful.has(task.name)) remove.push({ pod, manner });
    return { ...task, deletedStatus: intent };
  });
  return { tasks, remove, wakeTimes, awaitsStatus };
}

/** The pods to create, and when the others are due. */
function planAttempts(
  situation: Situation,
  progress: Progress,
): Pick<Plan, "create" | "awaitsStatus"> & { dueTimes: number[] } {
  const { job, doubtful, refusal, nowMs } = situation;
  const timedOut = refusal !== undefined && refusal.forMs >= pendingTimeoutMs(situation);
  const finished = new Set(
    job.status?.tasks?.filter((task) => !isLive(task)).map(({ name }) => name),
  );
  const [create, dueTimes]: [Attempt[], number[]] = [[], []];
  let awaitsStatus = false;
  for (const { dueMs, after, ...attempt } of timedOut ? [] : nextAttempts(situation, progress)) {
    dueTimes.push(dueMs);
    if (after && !finished.has(after.name)) awaitsStatus = true;
    else if (dueMs <= nowMs && !(after && doubtful.has(after.name))) create.push(attempt);
  }
  return { create, dueTimes, awaitsStatus };
}

function firstAfter(nowMs: number, times: readonly (number | undefined)[]): number | undefined {
  const first = times.reduce<number>(
    (least, ms = Infinity) => (ms > nowMs && ms < least ? ms : least),
    Infinity,
  );
  return first === Infinity ? undefined : first;
}

export function planJob(situation: Situation): Plan {
  const { job, previous, doubtful, refusal, nowMs } = situation;
  const merged = mergeTasks(
    previous?.tasks ?? [],
    situation,
    job.spec.template?.mainContainer,
    nowMs,
  );
  const seen = withAbandoned(situation, merged);
  const [stop, progress] = [stopOf(job, nowMs), progressOf(job, seen)];
  const ending = stop ?? progress.successful !== undefined;
  const { tasks, remove, wakeTimes, awaitsStatus } = planRemovals(situation, seen, ending);
  const attempts = ending ? undefined : planAttempts(situation, progress);
  const unsettled = doubtful.size > 0;
  const summary = summarizeJob({
    tasks,
    progress,
    stop,
    unsettled,
    blockedBy: refusal?.message,
    nowMs,
  });
  const retryMs = firstAfter(nowMs, attempts?.dueTimes ?? []);
  return {
    status: {
      ...statusOf(job, summary, tasks, progress),
      nextAttemptTime: retryMs === undefined ? undefined : formatTime(retryMs),
    },
    create: attempts?.create ?? [],
    remove,
    awaitsStatus: awaitsStatus || Boolean(attempts?.awaitsStatus),
    wakeAtMs: firstAfter(nowMs, [
      ...wakeTimes,
      retryMs,
      timeMs(job.spec.killTimestamp),
      deadlineOf(job),
    ]),
  };
}
