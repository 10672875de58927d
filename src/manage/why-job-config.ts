/** Why a JobConfig has not run, in plain words. */
import { isObserved } from "../api/fields.ts";
import type { JobConfigStatus, SkipReason } from "../api/job-config-status.ts";
import { concurrencyLimitOf, type JobConfig } from "../api/job-config.ts";
import { isTerminal } from "../api/job-status.ts";
import { jobConfigUidOf } from "../api/job.ts";
import { LIMITS } from "../api/limits.ts";
import { plural, quote } from "../api/text.ts";
import { timeMs } from "../api/time.ts";
import { isPaused } from "../triggers/polled-config.ts";
import { Links } from "./chain/links.ts";
import { commandLine } from "./command-line.ts";
import type { Explanation, NamespaceState } from "./explanation.ts";
import { enqueueFlags, jobNamed, logsCommand } from "./job-commands.ts";
import { isCurrent } from "./readiness.ts";
import { areTicksBlocked, OVERDUE_MS, recentSkipOf, type SkippedTick } from "./ticks.ts";
import { explainChain } from "./why-chain.ts";
import { explainJob, holdersOf, mendForRefusal } from "./why-job.ts";
import { explainBacklogs, explainExpectations, explainRecentResults } from "./why-results.ts";

const SKIP_MENDS: Partial<Record<SkipReason, string>> = {
  ConcurrencyForbidden: "To have such a tick wait instead, use the policy Enqueue",
  QueueFull: "Make the Jobs faster, or raise concurrency.maxQueued or maxConcurrency",
  Excluded: "If that date should run, take it out of schedule.exclude or its calendar",
};

function mendForSkip(
  name: string,
  { reason, time, message }: SkippedTick,
  state: NamespaceState,
): string | undefined {
  if (reason !== "Missed") return SKIP_MENDS[reason];
  // Only the message tells where a series of skipped ticks began.
  const [, count, first] = /^skipped (\d+) ticks from (\S+)/.exec(message) ?? [];
  const from = first && Number(count) <= LIMITS.backfillTicks.max ? first : time;
  const backfill = commandLine(state, "tenpu", "backfill", name, "--from", from, "--to", time);
  return `Run ${from === time ? "that tick" : "those ticks"} now with: ${backfill}\nSet schedule.catchUp for the next outage`;
}

function explainNotReady(
  { metadata: { name }, status }: JobConfig,
  state: NamespaceState,
): Explanation[] {
  const {
    status: ready,
    reason,
    message = "",
  } = status?.conditions?.find(({ type }) => type === "Ready") ?? {};
  if (ready !== "False") return [];
  if (reason === "InvalidSpec")
    return [
      {
        what: `Its spec is not valid: ${message}.`,
        mend: `Correct it with: ${commandLine(state, "kubectl", "edit", "tjc", name)}`,
      },
    ];
  if (
    reason === "UpstreamCycle" ||
    reason === "UpstreamNotFound" ||
    reason === "SchedulesNeverCoincide"
  )
    return [
      {
        what: `Its upstreams cannot start it: ${message}.`,
        mend: `Change its spec.after with: ${commandLine(state, "kubectl", "edit", "tjc", name)}`,
      },
    ];
  if (reason === "CalendarUnavailable")
    return [{ what: `Its ${message}.`, mend: "Mend that ConfigMap; the held ticks then run" }];
  return reason === "CreateFailed"
    ? [{ what: `Its Jobs cannot be created: ${message}.`, mend: mendForRefusal(message, state) }]
    : [];
}

function stopOf(
  name: string,
  { stoppedBy, runs = 0, consecutiveFailures = 0 }: NonNullable<JobConfigStatus["stopAfter"]>,
  state: NamespaceState,
): Explanation {
  const cause =
    stoppedBy === "Runs"
      ? plural(runs, "run")
      : `${plural(consecutiveFailures, "failure")} in a row`;
  return {
    what: `Its schedule was stopped by stopAfter, after ${cause}.`,
    mend: commandLine(state, "tenpu", "resume", name),
  };
}

function scheduleOf(config: JobConfig, state: NamespaceState): Explanation[] {
  const {
    metadata: { name },
    spec: { schedule },
    status = {},
  } = config;
  if (!schedule) return [];
  const { nextScheduled, nextJitteredTime = nextScheduled, stopAfter } = status;
  const explanations: Explanation[] = [];
  if (stopAfter?.stoppedBy) explanations.push(stopOf(name, stopAfter, state));
  const skip = recentSkipOf(config);
  if (skip)
    explanations.push({ what: `It ${skip.message}.`, mend: mendForSkip(name, skip, state) });
  if (areTicksBlocked(config)) return explanations;
  if (nextJitteredTime && Date.parse(nextJitteredTime) < state.nowMs - OVERDUE_MS)
    explanations.push({ what: `Its tick of ${nextScheduled ?? ""} is overdue.` });
  else if (nextJitteredTime)
    explanations.push({
      what: `Its next run is at ${nextJitteredTime}${nextJitteredTime === nextScheduled ? "" : ", with jitter"}.`,
    });
  else if (!schedule.disabled && !stopAfter?.stoppedBy)
    explanations.push({
      what: "Its schedule has no tick in the future.",
      mend: "Check its day, month, year and constraints",
    });
  return explanations;
}

function scalingOf(config: JobConfig, state: NamespaceState): Explanation[] {
  const { spec, status } = config;
  if (!spec.scale || isPaused(config)) return [];
  const { triggers = [], message, backoff } = status?.scale ?? {};
  const failed = jobNamed(status?.lastFailure?.name, state);
  const logs = failed && logsCommand(failed, state);
  return [
    ...triggers.map(({ name, error, value = 0, active }): Explanation => {
      if (error)
        return {
          what: `Its trigger ${quote(name)} cannot be read: ${error}.`,
          mend: "Mend the source or the trigger; each poll tries again",
        };
      return {
        what: `Its trigger ${quote(name)} reads ${value}, which ${active ? "calls for Jobs" : "is not above its activation threshold"}.`,
      };
    }),
    ...(message ? [{ what: `Scaling is held back: ${message}.` }] : []),
    ...(backoff?.until
      ? [
          {
            what: `After ${plural(backoff.consecutiveFailures, "failure")} in a row, it creates no triggered Job before ${backoff.until}.`,
            mend: `${logs ? `Find the cause with: ${logs}\n` : ""}A success or an edit ends the back-off`,
          },
        ]
      : []),
  ];
}

function jobsOf(config: JobConfig, state: NamespaceState): Explanation[] {
  const { metadata, spec, status = {} } = config;
  const own = state.jobs.filter(
    (job) => jobConfigUidOf(job) === metadata.uid && !isTerminal(job.status),
  );
  const held = own.filter((job) => !job.status?.condition?.running).slice(0, 3);
  const full =
    spec.concurrency.policy !== "Allow" && (status.active ?? 0) >= concurrencyLimitOf(config);
  const { what, mend } = holdersOf([config], state);
  const failed =
    (timeMs(status.lastFailure?.time) ?? 0) > (timeMs(status.lastSuccess?.time) ?? 0) &&
    status.lastFailure;
  const last = failed || status.lastSuccess;
  const failedJob = failed && jobNamed(failed.name, state);
  const logs = failedJob && logsCommand(failedJob, state);
  return [
    ...(full ? [{ what: `Its slots are all ${what}.`, mend }] : []),
    ...held.flatMap((job) =>
      explainJob(job, state).map((each) => ({
        ...each,
        what: `Job ${job.metadata.name}: ${each.what}`,
      })),
    ),
    ...(last
      ? [
          {
            what: `Its last Job, ${last.name}, ended with the result ${last.result} at ${last.time}${last.message ? `: ${last.message}` : ""}.`,
            mend: logs ? `See its output with: ${logs}` : undefined,
          },
        ]
      : []),
  ];
}

/** What the manifest itself says, and so holds before any operator has seen it. */
function explainSpec(config: JobConfig, state: NamespaceState): Explanation[] {
  const { metadata, spec } = config;
  const explanations: Explanation[] = [];
  if (!spec.schedule && !spec.scale && !spec.after)
    explanations.push({
      what: "It has no schedule and no trigger, so it runs only by hand.",
      mend: commandLine(state, "tenpu", "run", metadata.name, ...enqueueFlags(config)),
    });
  if (spec.schedule?.disabled)
    explanations.push({
      what: "Its schedule is disabled.",
      mend: commandLine(state, "tenpu", "enable", metadata.name),
    });
  if (spec.scale && isPaused(config))
    explanations.push({
      what: "Its scaling is paused.",
      mend: "Remove scale.paused, and any annotation autoscaling.keda.sh/paused",
    });
  return explanations;
}

export function explainJobConfig(config: JobConfig, state: NamespaceState): Explanation[] {
  if (!isCurrent(config))
    return [
      ...explainSpec(config, state),
      {
        what: `No operator has dealt with ${isObserved(config.status) ? "its latest edit" : "it"} yet.`,
        mend: `If that lasts, run: ${commandLine(state, "tenpu", "doctor")}`,
      },
    ];
  return [
    ...explainNotReady(config, state),
    ...explainExpectations(config),
    ...explainChain(config, new Links(state.configs), state),
    ...explainSpec(config, state),
    ...scheduleOf(config, state),
    ...scalingOf(config, state),
    ...jobsOf(config, state),
    ...explainRecentResults(config, state),
    ...explainBacklogs(config, state),
  ];
}
