/** The result of one pod. An exit counts only if it was final, and the container's own doing. */
import type { Cause, TaskStatus } from "../../api/job-status.ts";
import type { JobTemplate } from "../../api/job-template.ts";
import { hasEnded, type Pod, type Termination } from "../../api/kubernetes.ts";
import { restartsAfter } from "../../api/restart-policy.ts";
import { truncate } from "../../api/text.ts";
import { allStatusesOf, decidingIn, finishMsOf, initStepsOf } from "./containers.ts";
import type { Interruption } from "./interruption.ts";

const MAX_MESSAGE_LENGTH = 500;
const SUCCEEDED: TaskStatus = { state: "Terminated", result: "Succeeded" };

export function brief(message: string | undefined): string | undefined {
  return message ? truncate(message, MAX_MESSAGE_LENGTH) : undefined;
}

function failedFor({ reason, message }: Partial<Cause>): TaskStatus {
  return { state: "Terminated", result: "Failed", reason, message: brief(message) };
}

function terminationCause({ reason, message, exitCode }: Termination): Partial<Cause> {
  const failed = reason === "Error" || reason === "OOMKilled";
  return {
    reason,
    message: message || (failed ? `a container exited with status ${exitCode}` : undefined),
  };
}

/** The kernel may kill only a child process, and the container then exits with 0. */
function isFailure({ exitCode, reason }: Termination): boolean {
  return exitCode !== 0 || reason === "OOMKilled";
}

/** What is wrong with the pod, in Kubernetes' words. */
export function causeOf(pod: Pod): Partial<Cause> {
  const { status = {} } = pod;
  const states = allStatusesOf(pod).map(({ state }) => state ?? {});
  const unmet = (type: string): Partial<Cause> | undefined =>
    status.conditions?.find((condition) => condition.type === type && condition.status === "False");
  const sources = [
    status,
    unmet("PodScheduled"),
    ...states.map((state) => state.waiting),
    ...states.map((state) => state.terminated && terminationCause(state.terminated)),
    unmet("Initialized"),
  ];
  const source = sources.find((each) => each?.reason && each.message);
  return { reason: source?.reason, message: brief(source?.message) };
}

function willRestart(pod: Pod, name: string, { exitCode }: Termination): boolean {
  const { spec, status } = pod;
  const container = [...spec.containers, ...(spec.initContainers ?? [])].find(
    (each) => each.name === name,
  );
  const restartingAll = status?.conditions?.some(
    ({ type, status: holds }) => type === "AllContainersRestarting" && holds === "True",
  );
  return Boolean(restartingAll) || restartsAfter(spec, container ?? { name }, exitCode);
}

/**
 * The result that the containers reached by themselves, if they have. One that obeys SIGTERM has
 * not succeeded, and it exits within the second of the signal, so a tie counts against it.
 */
export function ownResultOf(
  pod: Pod,
  main: string | undefined,
  interruption: Interruption | undefined,
): TaskStatus | undefined {
  const settled = hasEnded(pod) && !interruption;
  const deciding = decidingIn(pod, main);
  const exits = [...deciding, ...initStepsOf(pod)].map(({ name, state: { terminated } = {} }) =>
    terminated &&
    (settled || !willRestart(pod, name, terminated)) &&
    (!interruption || (finishMsOf(terminated) ?? Infinity) < interruption.atMs)
      ? terminated
      : undefined,
  );
  const failure = exits.find((exit) => exit && isFailure(exit));
  if (failure) return failedFor(terminationCause(failure));
  if (deciding.length > 0 && deciding.every((_, i) => exits[i])) return SUCCEEDED;
  if (!settled) return undefined;
  return pod.status?.phase === "Succeeded" ? SUCCEEDED : failedFor(causeOf(pod));
}

/** For a pod that something other than Tenpu cut short. */
export function interruptedResultOf(
  pod: Pod,
  { mainContainer, trustInterruptedExit }: Partial<JobTemplate>,
  { reason, message }: Interruption,
): TaskStatus {
  const deciding = decidingIn(pod, mainContainer);
  const clean =
    deciding.length > 0
      ? deciding.every(({ state }) => state?.terminated && !isFailure(state.terminated))
      : pod.status?.phase === "Succeeded";
  if (!clean || reason === "DeadlineExceeded") return failedFor({ reason, message });
  if (trustInterruptedExit) return SUCCEEDED;
  const note = "exit status 0 after the signal does not count, unless trustInterruptedExit is set";
  return failedFor({ reason, message: message ? `${message}; ${note}` : note });
}
