/** Reads pods into the entries of `status.tasks`. */
import type { Cause, Task, TaskStatus } from "../../api/job-status.ts";
import {
  type JobTemplate,
  type ParallelIndex,
  parallelIndexSchema,
} from "../../api/job-template.ts";
import { type ContainerStatus, hasEnded, type Pod } from "../../api/kubernetes.ts";
import { INDEX_ANNOTATION, RETRY_INDEX_LABEL } from "../../api/names.ts";
import { formatTime, latestTime, timeMs } from "../../api/time.ts";
import { decidingIn, initStepsOf, realTime, startOf } from "./containers.ts";
import { actionFor, wasRejected } from "./failure-policy.ts";
import { asHeld } from "./held-task.ts";
import { DELETED, deletionMsOf, type Interruption, interruptionOf } from "./interruption.ts";
import { isGated } from "./pending.ts";
import { brief, causeOf, interruptedResultOf, ownResultOf } from "./pod-result.ts";
import { isLive } from "./progress.ts";
import type { PlanInput } from "./plan-input.ts";
import { reasonToWithdraw } from "./warm-up.ts";

const STOPPING_SIDECARS: TaskStatus = {
  state: "Killing",
  reason: "StoppingSidecars",
  message: "the main container has ended, and the others are being stopped",
};

const GATED: TaskStatus = {
  state: "Starting",
  reason: "SchedulingGated",
  message: "the pod waits for its scheduling gates to be lifted",
};

const VANISHED: TaskStatus = { state: "DeletedFinalStateUnknown", ...DELETED };

/** One state of a pod, and what was known of its attempt before. */
interface Sighting {
  readonly pod: Pod;
  readonly known: Task | undefined;
  readonly template: Partial<JobTemplate>;
  /** The pod is no more, and this is the last that was seen of it. */
  readonly gone: boolean;
  /** The Job's warm-up is being withdrawn. */
  readonly withdrawing: boolean;
  readonly nowMs: number;
}

/** The result that `mainContainer` gave while other containers were still running. */
export function mainResultOf(task: Task | undefined): TaskStatus | undefined {
  const status = task?.deletedStatus;
  return status?.result === "Succeeded" || status?.result === "Failed" ? status : undefined;
}

/** A withdrawal stores no reason in the attempt, because it must not wait for a write. */
function interruptionIn({ pod, known, withdrawing }: Sighting): Interruption | undefined {
  const found = interruptionOf(pod, timeMs(known?.deletionTimestamp));
  return withdrawing && found?.reason === DELETED.reason
    ? { ...found, message: "Tenpu deleted the pod to withdraw its warm-up" }
    : found;
}

/** A pod does not say who deleted it, but Tenpu stores its reason before it deletes one. */
function causeOfStop(known: Task | undefined, interruption: Interruption): Partial<Cause> {
  const intent = known?.deletedStatus;
  if (interruption.reason !== DELETED.reason || intent?.result !== "Killed") return interruption;
  // Force only finishes a deletion, which keeps the cause that it had.
  return (intent.reason === "ForceDeleted" && known?.status) || intent;
}

function liveStatusOf(
  { pod, known }: Sighting,
  interruption: Interruption | undefined,
): TaskStatus {
  if (interruption) {
    const { reason, message } = causeOfStop(known, interruption);
    return { state: "Killing", reason, message: brief(message) };
  }
  if (isGated(pod)) return GATED;
  return { state: pod.status?.phase === "Running" ? "Running" : "Starting", ...causeOf(pod) };
}

/** `own` is the result that the containers reached by themselves. */
function finalStatusOf(
  { pod, known, template }: Sighting,
  own: TaskStatus | undefined,
  interruption: Interruption | undefined,
): TaskStatus {
  const intent = known?.deletedStatus?.result === "Killed" ? known.deletedStatus : undefined;
  // A limit that the pod had reached also rules out a retry, so it matters more than a failure.
  if (own) return intent?.reason === "RestartLimit" && own.result === "Failed" ? intent : own;
  if (intent) return intent;
  if (!interruption) return VANISHED;
  if (hasEnded(pod)) return interruptedResultOf(pod, template, interruption);
  return { ...VANISHED, reason: interruption.reason, message: brief(interruption.message) };
}

function failureActionOf(
  { pod, known, template, nowMs }: Sighting,
  { result, reason }: TaskStatus,
  cut: boolean,
): Task["failureAction"] {
  if (result === "Succeeded") return undefined;
  if (reason === "RestartLimit" || reason === "InvalidImageName") return "FailIndex";
  if (result === "Killed" && reason !== "ForceDeleted") return undefined;
  const rejected = wasRejected(pod, known, nowMs) ? "Reschedule" : undefined;
  return actionFor(pod, template, cut) ?? rejected;
}

/** With no container's word for it, as after an eviction, a pod ended when it was seen to. */
function finishOf({ pod, template, nowMs }: Sighting, own: boolean): string {
  const finishIn = (list: ContainerStatus[]): string | undefined =>
    latestTime(list.map(({ state }) => realTime(state?.terminated?.finishedAt)));
  const failedInit = initStepsOf(pod).filter(({ state }) => state?.terminated?.exitCode);
  const regular = decidingIn(pod, own ? template.mainContainer : undefined);
  const reported = own || hasEnded(pod) ? (finishIn(regular) ?? finishIn(failedInit)) : undefined;
  return reported ?? formatTime(nowMs);
}

function indexOf({ metadata }: Pod): ParallelIndex {
  try {
    return parallelIndexSchema.parse(JSON.parse(metadata.annotations?.[INDEX_ANNOTATION] ?? ""));
  } catch {
    return { indexNumber: 0 };
  }
}

/** Which attempt the pod is. */
export function placeOf(pod: Pod, known?: Task): Pick<Task, "retryIndex" | "parallelIndex"> {
  return {
    retryIndex:
      known?.retryIndex ?? (Number.parseInt(pod.metadata.labels?.[RETRY_INDEX_LABEL] ?? "") || 0),
    parallelIndex: known?.parallelIndex ?? indexOf(pod),
  };
}

function containerStateOf({
  name,
  containerID,
  state,
}: ContainerStatus): Task["containerStates"][number] {
  const { exitCode = 0, signal, reason, message } = state?.terminated ?? {};
  return { name, containerID, exitCode, signal, reason, message: brief(message) };
}

function liveTaskOf(
  sighting: Sighting,
  own: TaskStatus | undefined,
  interruption: Interruption | undefined,
): Pick<Task, "status"> & Partial<Task> {
  const { pod, known, template, nowMs } = sighting;
  const decided = template.mainContainer === undefined ? undefined : own;
  const deletedMs = timeMs(known?.deletionTimestamp) ?? deletionMsOf(pod);
  const ungated = known?.status.reason === GATED.reason && !isGated(pod);
  return {
    uid: pod.metadata.uid,
    ungatedTimestamp: ungated ? formatTime(nowMs) : known?.ungatedTimestamp,
    deletionTimestamp: deletedMs === undefined ? undefined : formatTime(deletedMs),
    status: decided ? STOPPING_SIDECARS : liveStatusOf(sighting, interruption),
    deletedStatus: decided ?? known?.deletedStatus,
  };
}

function observeTask(sighting: Sighting): Task {
  const { pod, known, template, gone } = sighting;
  const { name, uid, creationTimestamp } = pod.metadata;
  const starts = decidingIn(pod, template.mainContainer).map(startOf);
  const task = {
    name,
    creationTimestamp,
    runningTimestamp: latestTime([...starts, known?.runningTimestamp]),
    ...placeOf(pod, known),
    uncountedAttempts: known?.uncountedAttempts,
    nodeName: pod.spec.nodeName || undefined,
    containerStates: (pod.status?.containerStatuses ?? []).map(containerStateOf),
  };
  const interruption = interruptionIn(sighting);
  const own = mainResultOf(known) ?? ownResultOf(pod, template.mainContainer, interruption);
  const held = (each: Task): Task => asHeld(each, pod, interruption, sighting.nowMs);
  if (!gone && !hasEnded(pod)) return held({ ...task, ...liveTaskOf(sighting, own, interruption) });
  const status = finalStatusOf(sighting, own, interruption);
  return held({
    ...task,
    uid: hasEnded(pod) ? undefined : uid,
    finishTimestamp: known?.finishTimestamp ?? finishOf(sighting, own !== undefined),
    status,
    deletedStatus: status.result && status,
    failureAction: failureActionOf(sighting, status, own === undefined),
  });
}

/** Whether an attempt that has ended has a pod again, which must be reckoned with. */
function isSecondPod(pod: Pod, { uid, status }: Task): boolean {
  return pod.metadata.uid !== uid && (!hasEnded(pod) || status.state !== "Terminated");
}

/** An unfinished task that is not among `pods` is taken to be gone: make sure of that first. */
export function mergeTasks(input: PlanInput): Task[] {
  const { job, previous, pods, earlier, nowMs } = input;
  const withdrawing = reasonToWithdraw(input) !== undefined;
  const tasks = new Map(previous?.tasks?.map((task) => [task.name, task]));
  const last = new Map([...earlier, ...pods].map((pod) => [pod.metadata.name, pod]));
  const [present, template] = [new Set(pods), job.spec.template ?? {}];
  for (const pod of [...earlier, ...pods]) {
    const { name, uid } = pod.metadata;
    const before = tasks.get(name);
    // A create that landed late can give an attempt a second pod, which has not run just because the first did.
    const known =
      (before?.uid ?? uid) === uid
        ? before
        : before && { ...before, runningTimestamp: undefined, deletionTimestamp: undefined };
    // The result of an attempt stands, whatever its pod is later made to say.
    if (before && !isLive(before) && !(present.has(pod) && isSecondPod(pod, before))) continue;
    const gone = !present.has(pod) && last.get(name) === pod;
    tasks.set(name, observeTask({ pod, known, template, gone, withdrawing, nowMs }));
  }
  return [...tasks.values()].map((task) =>
    last.has(task.name) || task.finishTimestamp !== undefined
      ? task
      : { ...task, finishTimestamp: formatTime(nowMs), status: task.deletedStatus ?? VANISHED },
  );
}
