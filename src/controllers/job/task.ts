/** Reads pods into the entries of `status.tasks`. */
import type { Cause, Task, TaskStatus } from "../../api/job-status.ts";
import { type ParallelIndex, parallelIndexSchema } from "../../api/job-template.ts";
import {
  type ContainerStatus,
  hasEnded,
  type Pod,
  type Termination,
} from "../../api/kubernetes.ts";
import { INDEX_ANNOTATION, RETRY_INDEX_LABEL } from "../../api/names.ts";
import { truncate } from "../../api/text.ts";
import { formatTime, latestTime, timeMs } from "../../api/time.ts";
import { terminationOf, verdictOf } from "./main-container.ts";

const MAX_MESSAGE_LENGTH = 500;

const STOPPING_SIDECARS: TaskStatus = {
  state: "Killing",
  reason: "StoppingSidecars",
  message: "the main container has ended, and the others are being stopped",
};

function brief(message: string | undefined): string | undefined {
  return message ? truncate(message, MAX_MESSAGE_LENGTH) : undefined;
}

function terminationCause({ reason, message, exitCode }: Termination): Partial<Cause> {
  const failed = reason === "Error" || reason === "OOMKilled";
  return {
    reason,
    message: message || (failed ? `a container exited with status ${exitCode}` : undefined),
  };
}

function causeOf({ status = {} }: Pod): Partial<Cause> {
  const states = [...(status.containerStatuses ?? []), ...(status.initContainerStatuses ?? [])].map(
    ({ state }) => state ?? {},
  );
  const unmet = (type: string): Partial<Cause> | undefined =>
    status.conditions?.find((condition) => condition.type === type && condition.status === "False");
  const waiting = states.map((state) => state.waiting);
  const ended = states.map((state) => state.terminated && terminationCause(state.terminated));
  // The kubelet stops a native sidecar by a signal, which is no fault of a pod that succeeded.
  const sources = [
    status,
    unmet("PodScheduled"),
    ...waiting,
    ...(status.phase === "Succeeded" ? [] : ended),
    unmet("Initialized"),
  ];
  const source = sources.find((each) => each?.reason && each.message);
  return { reason: source?.reason, message: brief(source?.message) };
}

function statusOf(pod: Pod): TaskStatus {
  const { phase, containerStatuses = [] } = pod.status ?? {};
  if (!hasEnded(pod)) {
    const state = pod.metadata.deletionTimestamp
      ? "Killing"
      : phase === "Running"
        ? "Running"
        : "Starting";
    return { state, ...causeOf(pod) };
  }
  // The kernel may kill only a child process, and the container then exits with 0.
  const starved = containerStatuses.find(({ state }) => state?.terminated?.reason === "OOMKilled");
  if (starved?.state?.terminated) {
    const { reason, message } = terminationCause(starved.state.terminated);
    return { state: "Terminated", result: "Failed", reason, message: brief(message) };
  }
  return {
    state: "Terminated",
    result: phase === "Succeeded" ? "Succeeded" : "Failed",
    ...causeOf(pod),
  };
}

/** A container that could not start reports the epoch. */
function real(time: string | null | undefined): string | undefined {
  return time && (timeMs(time) ?? 0) > 0 ? time : undefined;
}

function startOf({ state, lastState }: ContainerStatus): string | undefined {
  return real((state?.running ?? state?.terminated ?? lastState?.terminated)?.startedAt);
}

/** With no container's word for it, as after an eviction, a pod ended when it was seen to. */
function finishOf({ status = {} }: Pod, nowMs: number): string {
  const { containerStatuses: regular = [], initContainerStatuses: init = [] } = status;
  const finishes = (list: ContainerStatus[]): (string | undefined)[] =>
    list.map(({ state }) => real(state?.terminated?.finishedAt));
  const failedInit = init.filter(({ state }) => state?.terminated?.exitCode);
  return latestTime(finishes(regular)) ?? latestTime(finishes(failedInit)) ?? formatTime(nowMs);
}

function indexOf({ metadata }: Pod): ParallelIndex {
  try {
    return parallelIndexSchema.parse(JSON.parse(metadata.annotations?.[INDEX_ANNOTATION] ?? ""));
  } catch {
    return { indexNumber: 0 };
  }
}

function containerStateOf({
  name,
  containerID,
  state,
}: ContainerStatus): Task["containerStates"][number] {
  const { exitCode = 0, signal, reason, message } = state?.terminated ?? {};
  return { name, containerID, exitCode, signal, reason, message: brief(message) };
}

/** Why we ended a pod matters more than how its containers took it. */
function withIntent(seen: TaskStatus, intent: TaskStatus | undefined): TaskStatus {
  const ours = ["PendingTimeout", "ForceDeleted", "RestartLimit"].includes(intent?.reason ?? "");
  return intent && ours && seen.result !== "Succeeded" ? intent : seen;
}

/** The result that `mainContainer` gave while other containers were still running. */
export function mainResultOf(task: Task | undefined): TaskStatus | undefined {
  const status = task?.deletedStatus;
  return status?.result === "Succeeded" || status?.result === "Failed" ? status : undefined;
}

function judgeMain(pod: Pod, main: string | undefined): TaskStatus | undefined {
  const termination = verdictOf(pod, main);
  if (!termination) return undefined;
  if (termination.exitCode === 0 && termination.reason !== "OOMKilled")
    return { state: "Terminated", result: "Succeeded" };
  const { reason, message } = terminationCause(termination);
  return { state: "Terminated", result: "Failed", reason, message: brief(message) };
}

/** Which attempt the pod is. */
function placeOf(pod: Pod, known: Task | undefined): Pick<Task, "retryIndex" | "parallelIndex"> {
  return {
    retryIndex:
      known?.retryIndex ?? (Number.parseInt(pod.metadata.labels?.[RETRY_INDEX_LABEL] ?? "") || 0),
    parallelIndex: known?.parallelIndex ?? indexOf(pod),
  };
}

function observeTask(
  pod: Pod,
  known: Task | undefined,
  main: string | undefined,
  nowMs: number,
): Task {
  const { name, uid, creationTimestamp } = pod.metadata;
  const containers = pod.status?.containerStatuses ?? [];
  const deciding = containers.filter((each) => each.name === (main ?? each.name));
  const ended = hasEnded(pod);
  const decided = main === undefined ? undefined : (mainResultOf(known) ?? judgeMain(pod, main));
  const status = ended ? withIntent(decided ?? statusOf(pod), known?.deletedStatus) : statusOf(pod);
  const finishTimestamp = (): string =>
    known?.finishTimestamp ??
    real(decided && terminationOf(pod, main)?.finishedAt) ??
    finishOf(pod, nowMs);
  return {
    name,
    creationTimestamp,
    uid: ended ? undefined : uid,
    runningTimestamp: latestTime([...deciding.map(startOf), known?.runningTimestamp]),
    finishTimestamp: ended ? finishTimestamp() : undefined,
    ...placeOf(pod, known),
    status: decided && !ended ? STOPPING_SIDECARS : status,
    deletedStatus: ended ? status : (decided ?? known?.deletedStatus),
    nodeName: pod.spec.nodeName || undefined,
    containerStates: containers.map(containerStateOf),
  };
}

const VANISHED: TaskStatus = {
  state: "DeletedFinalStateUnknown",
  reason: "PodDeleted",
  message: "something else deleted the pod before it had ended",
};

export interface Sightings {
  /** Pods that exist. */
  readonly pods: readonly Pod[];
  /** The last state of pods that have left the cache since the previous status. */
  readonly departed: readonly Pod[];
}

/** An unfinished task that is not among `pods` is taken to be gone: make sure of that first. */
export function mergeTasks(
  known: readonly Task[],
  { pods, departed }: Sightings,
  main: string | undefined,
  nowMs: number,
): Task[] {
  const tasks = new Map(known.map((task) => [task.name, task]));
  for (const pod of [...departed, ...pods]) {
    const before = tasks.get(pod.metadata.name);
    // A create that landed late can give an attempt a second pod, which has not run just because the first did.
    const same = (before?.uid ?? pod.metadata.uid) === pod.metadata.uid;
    // The result of an attempt stands, whatever its pod is later made to say.
    const settled = before?.finishTimestamp !== undefined && before.status.state === "Terminated";
    if (!settled || (!hasEnded(pod) && pods.includes(pod))) {
      tasks.set(
        pod.metadata.name,
        observeTask(
          pod,
          before && (same ? before : { ...before, runningTimestamp: undefined }),
          main,
          nowMs,
        ),
      );
    }
  }
  const present = new Set(pods.map((pod) => pod.metadata.name));
  return [...tasks.values()].map((task) =>
    present.has(task.name) || task.finishTimestamp !== undefined
      ? task
      : { ...task, finishTimestamp: formatTime(nowMs), status: task.deletedStatus ?? VANISHED },
  );
}
