/** The result of a pod whose `mainContainer` has ended, whatever its other containers do. */
import { hasEnded, type Pod, type Termination } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";

/** When something began to stop the whole pod. */
function interruptedAtMs(pod: Pod): number {
  const { metadata, spec, status = {} } = pod;
  const { deletionTimestamp, deletionGracePeriodSeconds = 0 } = metadata;
  const disruption = status.conditions?.find(
    ({ type, status: holds }) => type === "DisruptionTarget" && holds === "True",
  );
  if (disruption) return timeMs(disruption.lastTransitionTime) ?? 0;
  if (status.reason === "DeadlineExceeded")
    return (timeMs(status.startTime) ?? 0) + (spec.activeDeadlineSeconds ?? 0) * 1000;
  if (status.reason) return 0;
  // Once a deleted pod has ended, its containers' own word counts, as it does without `mainContainer`.
  return hasEnded(pod)
    ? Infinity
    : (timeMs(deletionTimestamp) ?? Infinity) - deletionGracePeriodSeconds * 1000;
}

export function terminationOf({ status }: Pod, name: string | undefined): Termination | undefined {
  return status?.containerStatuses?.find((each) => each.name === name)?.state?.terminated;
}

/** How it ended, if that is final and was its own doing: one that obeys SIGTERM has not succeeded. */
export function verdictOf(pod: Pod, name: string | undefined): Termination | undefined {
  const termination = terminationOf(pod, name);
  const restarts =
    pod.spec.restartPolicy === "OnFailure" && termination?.exitCode !== 0 && !hasEnded(pod);
  const unforced = (timeMs(termination?.finishedAt) ?? 0) < interruptedAtMs(pod);
  return unforced && !restarts ? termination : undefined;
}
