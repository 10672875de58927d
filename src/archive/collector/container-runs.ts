/** The logs that a pod has to offer. */
import { hasEnded, type Pod } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";
import type { LogId } from "../store/logs.ts";

export interface ContainerRun extends LogId {
  readonly namespace: string;
  readonly running: boolean;
  /** The kubelet serves it as the container's previous log. */
  readonly previous: boolean;
  /**
   * The kubelet restarts a container before the pod's status says so, and a log cannot be asked for
   * by its container's ID. So while this holds, what it serves may belong to the next run.
   */
  readonly mayRestart: boolean;
  readonly startMs: number | undefined;
}

export function restartsContainers({ spec }: Pod): boolean {
  const { restartPolicy, initContainers = [], containers } = spec;
  const own = [...initContainers, ...containers].some((each) => each.restartPolicy);
  return restartPolicy !== "Never" || own;
}

/** The kubelet keeps the last two runs of each container. */
export function containerRunsOf(pod: Pod, jobUid: string): ContainerRun[] {
  const { initContainerStatuses = [], containerStatuses = [] } = pod.status ?? {};
  const { name, namespace = "" } = pod.metadata;
  const mayRestart = restartsContainers(pod) && !hasEnded(pod) && !pod.metadata.deletionTimestamp;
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
        mayRestart: false,
        startMs: timeMs(before.startedAt),
      });
    const running = state.running !== undefined && !hasEnded(pod);
    if (current)
      runs.push({
        ...id,
        restartCount,
        running,
        previous: false,
        mayRestart,
        startMs: timeMs(current.startedAt),
      });
    return runs;
  });
}
