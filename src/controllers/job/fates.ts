/** Decides which pods to stop, and why. */
import type { Task, TaskStatus } from "../../api/job-status.ts";
import type { Stop } from "../../api/job.ts";
import type { Pod } from "../../api/kubernetes.ts";
import { isLive } from "./progress.ts";
import { forceAtMs, killedFor, type Removal } from "./removal.ts";
import { pendingTimeoutMs, type Situation } from "./situation.ts";
import { mainResultOf } from "./task.ts";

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

function restartsOf({ status = {} }: Pod): number {
  const containers = [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
  return containers.reduce((sum, { restartCount = 0 }) => sum + restartCount, 0);
}

/** For a pod that has not been asked to stop. */
function limitsOn(task: Task, pod: Pod, situation: Situation): Fate {
  const { job, nowMs } = situation;
  if (restartsOf(pod) >= (job.spec.template?.restartLimit ?? Infinity))
    return {
      intent: killedFor("RestartLimit", "its containers reached restartLimit"),
      manner: "graceful",
    };
  const timeoutMs = task.runningTimestamp ? Infinity : pendingTimeoutMs(situation);
  const atMs = Date.parse(task.creationTimestamp) + timeoutMs;
  if (atMs > nowMs) return { intent: undefined, atMs };
  const { reason, message = "" } = task.status;
  const why = `not started within ${timeoutMs / 1000} s${reason ? `: ${reason}: ${message}` : ""}`;
  // The cache may lag, and a pod that has started meanwhile must be left alone.
  return { intent: killedFor("PendingTimeout", why), manner: "unchanged" };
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
  return limitsOn(task, pod, situation);
}

/** The pods to stop, and the tasks with the reasons for that. */
export function planRemovals(
  situation: Situation,
  seen: readonly Task[],
  ending: Stop | boolean,
): { remove: Removal[]; awaitsStatus: boolean; tasks: Task[]; wakeTimes: number[] } {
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
