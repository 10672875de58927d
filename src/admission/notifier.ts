/** Rules for a Notifier that its schema cannot express. */
import type { NotifierSpec } from "../api/notifier.ts";
import { type Finding, under, when } from "./findings.ts";

function checkSelector({ selector }: NotifierSpec): Finding[] {
  return (selector?.matchExpressions ?? []).flatMap(({ operator, values = [] }, i) => {
    const listing = operator === "In" || operator === "NotIn";
    return when(
      listing !== values.length > 0,
      ["selector", "matchExpressions", i, "values"],
      listing ? `is required for ${operator}; add it` : `has no effect for ${operator}; remove it`,
    );
  });
}

export function checkNotifier(spec: NotifierSpec): Finding[] {
  const heartbeat = spec.heartbeatSeconds !== undefined && spec.type !== "ping";
  return under(
    ["spec"],
    [
      ...checkSelector(spec),
      ...when(heartbeat, ["heartbeatSeconds"], "is only for the type ping; remove it"),
    ],
  );
}
