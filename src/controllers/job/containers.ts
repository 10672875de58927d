/** What a pod's spec and status say of its containers. */
import type { ContainerStatus, Pod, Termination } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";

/** A container that could not start reports the epoch. */
export function realTime(time: string | null | undefined): string | undefined {
  return time && (timeMs(time) ?? 0) > 0 ? time : undefined;
}

export function finishMsOf(termination: Termination | undefined): number | undefined {
  return timeMs(realTime(termination?.finishedAt));
}

export function startOf({ state, lastState }: ContainerStatus): string | undefined {
  return realTime((state?.running ?? state?.terminated ?? lastState?.terminated)?.startedAt);
}

export function allStatusesOf({ status = {} }: Pod): ContainerStatus[] {
  return [...(status.containerStatuses ?? []), ...(status.initContainerStatuses ?? [])];
}

/** The containers whose exits are the pod's result: `main`, or else all the regular ones. */
export function decidingIn({ status }: Pod, main: string | undefined): ContainerStatus[] {
  return status?.containerStatuses?.filter(({ name }) => name === (main ?? name)) ?? [];
}

/** A container that is meant to be restarted for as long as the pod runs. */
export function isSidecar({ spec }: Pod, name: string): boolean {
  return [...spec.containers, ...(spec.initContainers ?? [])].some(
    (container) => container.name === name && container.restartPolicy === "Always",
  );
}

/** The init containers that run to their end before the next one starts. */
export function initStepsOf(pod: Pod): ContainerStatus[] {
  return pod.status?.initContainerStatuses?.filter(({ name }) => !isSidecar(pod, name)) ?? [];
}
