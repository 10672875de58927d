/** The logs that a pod has to offer. */
import { hasEnded, type Pod } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";
import type { LogId } from "../store/logs.ts";

export interface ContainerRun extends LogId {
  readonly namespace: string;
  readonly running: boolean;
  /** The kubelet serves it as the container's previous log. */
  readonly previous: boolean;
  readonly startMs: number | undefined;
}

/** The kubelet keeps the last two runs of each container. */
export function containerRunsOf(pod: Pod, jobUid: string): ContainerRun[] {
  const { initContainerStatuses = [], containerStatuses = [] } = pod.status ?? {};
  const { name, namespace = "" } = pod.metadata;
  return [...initContainerStatuses, ...containerStatuses].flatMap((status) => {
    const { state = {}, lastState: { terminated: before } = {}, restartCount = 0 } = status;
    const id = { uid: jobUid, namespace, pod: name, container: status.name };
    const [current, runs] = [state.running ?? state.terminated, [] as ContainerRun[]];
    // The count goes up only when the next run starts.
    const countBefore = restartCount - (current ? 1 : 0);
    if (before?.containerID && countBefore >= 0)
      runs.push({
        ...id,
        restartCount: countBefore,
        running: false,
        previous: true,
        startMs: timeMs(before.startedAt),
      });
    const running = state.running !== undefined && !hasEnded(pod);
    if (current)
      runs.push({
        ...id,
        restartCount,
        running,
        previous: false,
        startMs: timeMs(current.startedAt),
      });
    return runs;
  });
}
