/** How long a pod has been waiting to start, for `taskPendingTimeoutSeconds`. */
import type { Task } from "../../api/job-status.ts";
import type { ContainerStatus, Pod } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";
import { allStatusesOf, decidingIn, finishMsOf, initStepsOf, startOf } from "./containers.ts";

/** The waiting reasons under which a container that has run before cannot be started again. */
const CANNOT_RESTART = /^(ErrImage|ImagePull|ImageInspect|CreateContainer)/;

export function isGated({ spec }: Pod): boolean {
  return Boolean(spec.schedulingGates?.length);
}

/** Whether a container has run, so that there may be a log to keep. */
export function hasStarted(pod: Pod): boolean {
  return allStatusesOf(pod).some(startOf);
}

/** The kubelet's complaint of an image name that it can never pull. */
export function invalidImageIn(pod: Pod, main: string | undefined): string | undefined {
  const needed = [...(pod.status?.initContainerStatuses ?? []), ...decidingIn(pod, main)];
  const stuck = needed.find(({ state }) => state?.waiting?.reason === "InvalidImageName");
  return stuck && (stuck.state?.waiting?.message ?? "the image's name is not valid");
}

function waitsSinceMs(container: ContainerStatus, podMs: number): number {
  const { state: { waiting } = {}, lastState } = container;
  if (!waiting) return Infinity;
  if (!lastState?.terminated) return podMs;
  const stuck = CANNOT_RESTART.test(waiting.reason ?? "");
  return (stuck ? finishMsOf(lastState.terminated) : undefined) ?? Infinity;
}

/** Infinity while the pod is held by a gate, an init container works, or nothing waits to start. */
export function pendingSinceMs(task: Task, pod: Pod, main: string | undefined): number {
  const steps = initStepsOf(pod);
  if (isGated(pod) || steps.some(({ state }) => state?.running)) return Infinity;
  const podMs = Math.max(
    timeMs(task.ungatedTimestamp) ?? Date.parse(task.creationTimestamp),
    ...steps.map(({ state }) =>
      state?.terminated?.exitCode === 0 ? (finishMsOf(state.terminated) ?? 0) : 0,
    ),
  );
  const deciding = decidingIn(pod, main);
  if (deciding.length === 0) return task.runningTimestamp ? Infinity : podMs;
  // The kubelet shows a container that it has lost track of as one that never started.
  if (task.runningTimestamp && !deciding.some(startOf)) return Infinity;
  return Math.min(...deciding.map((container) => waitsSinceMs(container, podMs)));
}
