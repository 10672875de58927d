/** What `tenpu why` says of a JobConfig's results over time, and of who has been told. */
import type { JobConfig } from "../api/job-config.ts";
import { plural, quote } from "../api/text.ts";
import { commandLine } from "./command-line.ts";
import type { Explanation, NamespaceState } from "./explanation.ts";
import { jobNamed, logsCommand } from "./job-commands.ts";
import { recentResultsOf } from "./recent-results.ts";

const MAX_NAMED = 3;

export function explainExpectations({ status }: JobConfig): Explanation[] {
  return (status?.conditions ?? [])
    .filter((each) => each.status === "True")
    .flatMap(({ type, message }) => {
      if (type === "CalendarExpired") return { what: `It may run on holidays: ${message}.` };
      return type === "Overdue" || type === "Slow" ? { what: `It is ${type}: ${message}.` } : [];
    });
}

/** Nothing, while there is no more to say than the result of the last Job. */
export function explainRecentResults(config: JobConfig, state: NamespaceState): Explanation[] {
  const results = recentResultsOf(config);
  if (results.length < 2) return [];
  const failures = results.filter(({ result }) => result !== "Success");
  if (failures.length === 0) return [{ what: `Its last ${results.length} Jobs all succeeded.` }];
  const named = failures
    .slice(0, MAX_NAMED)
    .map(({ scheduledTime, reason, result }) => `${scheduledTime} (${reason ?? result})`);
  const more = failures.length > MAX_NAMED ? `, and ${failures.length - MAX_NAMED} more` : "";
  const kept =
    jobNamed(config.status?.latestFailedJob, state) ??
    (state.run && jobNamed(config.status?.lastFailure?.name, state));
  // The log of the last Job is offered beside its own result.
  const logs = kept && kept.metadata.name !== results[0]?.name && logsCommand(kept, state);
  const list = `List them with: ${commandLine(state, "tenpu", "get", "jobconfig", config.metadata.name)}`;
  return [
    {
      what: `Of its last ${results.length} Jobs, ${failures.length} did not succeed: ${named.join(", ")}${more}.`,
      mend: logs ? `${list}\nSee the output of the latest failure with: ${logs}` : list,
    },
  ];
}

export function explainBacklogs({ status }: JobConfig, state: NamespaceState): Explanation[] {
  return (status?.notifications ?? []).flatMap(({ notifier, backlog }) =>
    backlog
      ? {
          what: `The Notifier ${quote(notifier)} has yet to deliver ${plural(backlog.length, "notification")} of it.`,
          mend: `If that lasts, see why with: ${commandLine(state, "tenpu", "get", "notifier", notifier)}`,
        }
      : [],
  );
}
