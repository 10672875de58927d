/** The checks that batch/v1 makes of a `podFailurePolicy`. */
import type { PodSpec } from "../api/kubernetes.ts";
import type { FailureRule, PodFailurePolicy } from "../api/pod-failure-policy.ts";
import { didYouMean, quote } from "../api/text.ts";
import { type Finding, under, when } from "./findings.ts";

function checkRule({ onExitCodes, onPodConditions = [] }: FailureRule, names: string[]): Finding[] {
  if (Boolean(onExitCodes) === onPodConditions.length > 0)
    return when(true, [], "set exactly one of onExitCodes and onPodConditions");
  if (!onExitCodes) return [];
  const { containerName = "", operator, values } = onExitCodes;
  const mend = didYouMean(containerName, names, `; use one of ${names.join(", ")}`);
  return under(
    ["onExitCodes"],
    [
      ...when(
        containerName !== "" && !names.includes(containerName),
        ["containerName"],
        `${quote(containerName)} is not among the pod's containers${mend}`,
      ),
      ...when(
        operator === "In" && values.includes(0),
        ["values"],
        "must not hold 0, which is no failure; remove it",
      ),
    ],
  );
}

/** For a pod spec that `checkPodSpec` passes. */
export function checkPodFailurePolicy({ rules }: PodFailurePolicy, pod: PodSpec): Finding[] {
  const names = [...pod.containers, ...(pod.initContainers ?? [])].map(({ name }) => name);
  return [
    ...when(
      rules.length > 0 && pod.restartPolicy === "OnFailure",
      [],
      "needs the pod's restartPolicy to be Never, since OnFailure restarts a container before any rule sees it",
    ),
    ...rules.flatMap((rule, i) => under(["rules", i], checkRule(rule, names))),
  ];
}
