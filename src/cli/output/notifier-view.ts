/** What `list` and `get` show of a Notifier. Its URL and keys may be credentials, so it shows none. */
import { eventsOf, type Notifier, NOTIFIERS } from "../../api/notifier.ts";
import { whyNotReady } from "../../manage/readiness.ts";
import { ago, type View } from "./views.ts";

function selectorOf({ spec: { selector = {} } }: Notifier): string {
  const terms = [
    ...Object.entries(selector.matchLabels ?? {}).map(([key, value]) => `${key}=${value}`),
    ...(selector.matchExpressions ?? []).map(({ key, operator, values = [] }) => {
      if (operator === "Exists") return key;
      if (operator === "DoesNotExist") return `!${key}`;
      return `${key} ${operator.toLowerCase()} (${values.join(",")})`;
    }),
  ];
  return terms.join(",") || "all";
}

export const NOTIFIER_VIEW: View<Notifier> = {
  resource: NOTIFIERS,
  header: ["NAME", "TYPE", "JOBCONFIGS", "BACKLOG", "DROPPED", "LAST DELIVERY", "STATE"],
  row: (notifier, { nowMs }) => [
    notifier.metadata.name,
    notifier.spec.type,
    selectorOf(notifier),
    notifier.status?.backlog,
    notifier.status?.dropped,
    ago(notifier.status?.lastDeliveryTime, nowMs),
    whyNotReady(notifier) ?? "Ready",
  ],
  facts: (notifier) => {
    const { spec, status = {} } = notifier;
    return [
      ["State", whyNotReady(notifier) ?? "Ready"],
      ["Type", spec.type],
      ["JobConfigs", selectorOf(notifier)],
      ["Events", [...new Set(eventsOf(spec))].join(", ")],
      ["Heartbeat", spec.heartbeatSeconds && `every ${spec.heartbeatSeconds} s`],
      ["Last delivery", status.lastDeliveryTime],
      ["Backlog", status.backlog],
      ["Dropped", status.dropped],
      ["Last test", status.test?.answer],
    ];
  },
  parts: ({ spec: { secretRefs = [] } }) => [
    ["PARAMETER", "SECRET", "KEY"],
    ...secretRefs.map(({ parameter, name, key }) => [parameter, name, key]),
  ],
};
