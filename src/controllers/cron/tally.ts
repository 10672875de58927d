/** The counters of `stopAfter`. They are stored with the ledger, so the two always agree. */
import type { Tally } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal } from "../../api/job-status.ts";
import { type Job, tickOf } from "../../api/job.ts";
import { RESUME_ANNOTATION } from "../../api/names.ts";
import { plural } from "../../api/text.ts";
import { timeMs } from "../../api/time.ts";
import { countOnce, type Run } from "../count-once.ts";
import type { Ledger } from "./ledger.ts";

function countFailures(ledger: Ledger, jobs: readonly Job[], limit: number): Tally {
  const { counted, consecutiveFailures } = ledger.stopAfter ?? {};
  const throughMs = timeMs(ledger.lastScheduled ?? ledger.scheduledSince) ?? 0;
  const runs = jobs.flatMap((job): Run[] => {
    const tickMs = tickOf(job);
    // Jobs that had ended when counting began are none of its business.
    return tickMs !== undefined && tickMs <= throughMs && (counted || !isTerminal(job.status))
      ? [{ job, tickMs }]
      : [];
  });
  const { ended, mark } = countOnce(counted, runs, throughMs);
  let failures = consecutiveFailures ?? 0;
  for (const { status } of ended) {
    if (status?.phase === "Failed" || status?.phase === "AdmissionError") failures++;
    // Once the limit is reached, a success that was already under way does not undo the stop.
    else if (status?.phase === "Succeeded" && failures < limit) failures = 0;
  }
  return { consecutiveFailures: failures, counted: mark };
}

/** The limit that the counters have reached, if any. */
export function limitReached(tally: Tally | undefined, { spec }: JobConfig): Tally["stoppedBy"] {
  const { runs = Infinity, consecutiveFailures = Infinity } = spec.schedule?.stopAfter ?? {};
  if ((tally?.consecutiveFailures ?? 0) >= consecutiveFailures) return "ConsecutiveFailures";
  return (tally?.runs ?? 0) >= runs ? "Runs" : undefined;
}

/** Takes in ended Jobs and a resumption. It sets `stoppedBy`, and leaves clearing it to the caller. */
export function withTally(ledger: Ledger, config: JobConfig, jobsOf: () => readonly Job[]): Ledger {
  const [limits, old] = [config.spec.schedule?.stopAfter, ledger.stopAfter];
  if (!limits)
    return old ? { ...ledger, stopAfter: old.stoppedBy && { stoppedBy: old.stoppedBy } } : ledger;
  const resumed = config.metadata.annotations?.[RESUME_ANNOTATION] ?? old?.resumed;
  const reset = old !== undefined && resumed !== old.resumed;
  const tally: Tally = { resumed };
  if (limits.runs !== undefined) tally.runs = reset ? 0 : (old?.runs ?? 0);
  if (limits.consecutiveFailures !== undefined) {
    Object.assign(tally, countFailures(ledger, jobsOf(), limits.consecutiveFailures));
    if (reset) tally.consecutiveFailures = 0;
  }
  return {
    ...ledger,
    stopAfter: { ...tally, stoppedBy: limitReached(tally, config) ?? old?.stoppedBy },
  };
}

export function describeStop(
  { metadata }: JobConfig,
  { stoppedBy, runs = 0, consecutiveFailures = 0 }: Tally,
): string {
  const cause =
    stoppedBy === "Runs"
      ? plural(runs, "run")
      : `${plural(consecutiveFailures, "failure")} in a row`;
  return `stopped after ${cause}; start it again with: tenpu resume ${metadata.name} -n ${metadata.namespace ?? ""}`;
}
