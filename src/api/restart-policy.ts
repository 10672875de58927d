/** When Kubernetes starts a container again within its pod. */
import type { Container, ExitCodeMatch, PodSpec } from "./kubernetes.ts";

export function matchesExitCode({ operator, values = [] }: ExitCodeMatch, code: number): boolean {
  return values.includes(code) === (operator === "In");
}

/** A container's rules come first, then its own policy, then the pod's. */
export function restartsAfter(pod: PodSpec, container: Container, exitCode: number): boolean {
  const { restartPolicy = pod.restartPolicy, restartPolicyRules = [] } = container;
  return (
    restartPolicyRules.some(({ exitCodes }) => exitCodes && matchesExitCode(exitCodes, exitCode)) ||
    restartPolicy === "Always" ||
    (restartPolicy === "OnFailure" && exitCode !== 0)
  );
}
