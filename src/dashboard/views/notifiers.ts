import type { JobConfig } from "../../api/job-config.ts";
import { selects } from "../../api/label-selector.ts";
import { eventsOf } from "../../api/notifier.ts";
import { whyNotReady } from "../../manage/readiness.ts";
import type { NotifierRow } from "../protocol.ts";
import type { Scope } from "../scope.ts";

/** Those that report on the JobConfig. Undefined if the cluster lacks the kind, or the user may not list it. */
export function notifiersOf(
  { metadata, status }: JobConfig,
  scope: Scope,
): NotifierRow[] | undefined {
  if (!scope.notifiers.complete || scope.notifiers.failure) return undefined;
  return scope
    .notifiersIn(metadata.namespace ?? "")
    .filter(({ spec }) => selects(spec.selector, metadata.labels) && eventsOf(spec).length > 0)
    .map((notifier): NotifierRow => {
      const [{ name, uid }, detail] = [notifier.metadata, whyNotReady(notifier)];
      return {
        name,
        type: notifier.spec.type,
        events: [...new Set(eventsOf(notifier.spec))],
        state: detail
          ? { tone: "failed", label: "Not ready", detail }
          : { tone: "succeeded", label: "Ready" },
        backlog: status?.notifications?.find((each) => each.uid === uid)?.backlog?.length ?? 0,
      };
    })
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}
