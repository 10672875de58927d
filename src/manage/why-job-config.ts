/** Why a JobConfig has not run, in plain words. */
import type { JobConfigStatus, SkipReason } from "../api/job-config-status.ts";
import { concurrencyLimitOf, type JobConfig } from "../api/job-config.ts";
import { isTerminal } from "../api/job-status.ts";
import { jobConfigUidOf } from "../api/job.ts";
import { plural, quote } from "../api/text.ts";
import { timeMs } from "../api/time.ts";
import {
  type Explanation,
  explainJob,
  holdersOf,
  mendForRefusal,
  type Surroundings,
} from "./why-job.ts";

export const OVERDUE_MS = 30_000;

const SKIP_MENDS: Partial<Record<SkipReason, string>> = {
  ConcurrencyForbidden: "To have such a tick wait instead, use the policy Enqueue",
  QueueFull: "Make the Jobs faster, or raise concurrency.maxQueued or maxConcurrency",
  Missed: "Run it now with tenpu backfill; set schedule.catchUp for the next outage",
  Excluded: "If that date should run, take it out of schedule.exclude or its calendar",
};

function obstaclesOf({ metadata: { name }, status }: JobConfig): Explanation[] {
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
        mend: `Correct it with: kubectl edit tjc ${name}`,
      },
    ];
  if (reason === "CalendarUnavailable")
    return [{ what: `Its ${message}.`, mend: "Mend that ConfigMap; the held ticks then run" }];
  return reason === "CreateFailed"
    ? [{ what: `Its Jobs cannot be created: ${message}.`, mend: mendForRefusal(message) }]
    : [];
}

function stopOf(
  name: string,
  { stoppedBy, runs = 0, consecutiveFailures = 0 }: NonNullable<JobConfigStatus["stopAfter"]>,
): Explanation {
  const cause =
    stoppedBy === "Runs"
      ? plural(runs, "run")
      : `${plural(consecutiveFailures, "failure")} in a row`;
  return {
    what: `Its schedule was stopped by stopAfter, after ${cause}.`,
    mend: `tenpu resume ${name}`,
  };
}

function scheduleOf(
  { metadata: { name }, spec: { schedule }, status = {} }: JobConfig,
  nowMs: number,
): Explanation[] {
  if (!schedule) return [];
  const {
    nextScheduled,
    nextJitteredTime = nextScheduled,
    lastSkipped,
    lastScheduled,
    stopAfter,
  } = status;
  const explanations: Explanation[] = [];
  if (schedule.disabled)
    explanations.push({ what: "Its schedule is disabled.", mend: `tenpu enable ${name}` });
  if (stopAfter?.stoppedBy) explanations.push(stopOf(name, stopAfter));
  if (lastSkipped && lastSkipped.time > (lastScheduled ?? ""))
    explanations.push({ what: `It ${lastSkipped.message}.`, mend: SKIP_MENDS[lastSkipped.reason] });
  if (nextJitteredTime && Date.parse(nextJitteredTime) < nowMs - OVERDUE_MS)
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

function scalingOf({ metadata, spec, status }: JobConfig): Explanation[] {
  if (!spec.scale) return [];
  if (status?.conditions?.some(({ reason }) => reason === "Paused"))
    return [
      {
        what: "Its scaling is paused.",
        mend: "Remove scale.paused, and any annotation autoscaling.keda.sh/paused",
      },
    ];
  const { triggers = [], message, backoff } = status?.scale ?? {};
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
            mend: `Find the cause with: tenpu logs ${status?.lastFailure?.name ?? metadata.name}. A success or an edit ends the back-off`,
          },
        ]
      : []),
  ];
}

function jobsOf(config: JobConfig, around: Surroundings): Explanation[] {
  const { metadata, spec, status = {} } = config;
  const own = around.jobs.filter(
    (job) => jobConfigUidOf(job) === metadata.uid && !isTerminal(job.status),
  );
  const held = own.filter((job) => !job.status?.condition?.running).slice(0, 3);
  const full =
    spec.concurrency.policy !== "Allow" && (status.active ?? 0) >= concurrencyLimitOf(config);
  const { what, mend } = holdersOf([config], around);
  const failed =
    (timeMs(status.lastFailure?.time) ?? 0) > (timeMs(status.lastSuccess?.time) ?? 0) &&
    status.lastFailure;
  const last = failed || status.lastSuccess;
  return [
    ...(full ? [{ what: `Its slots are all ${what}.`, mend }] : []),
    ...held.flatMap((job) =>
      explainJob(job, around).map((each) => ({
        ...each,
        what: `Job ${job.metadata.name}: ${each.what}`,
      })),
    ),
    ...(last
      ? [
          {
            what: `Its last Job, ${last.name}, ended with the result ${last.result} at ${last.time}${last.message ? `: ${last.message}` : ""}.`,
          },
        ]
      : []),
  ];
}

export function explainJobConfig(config: JobConfig, around: Surroundings): Explanation[] {
  const { metadata, spec, status } = config;
  if (status?.observedGeneration !== metadata.generation)
    return [
      {
        what: `No operator has dealt with ${status ? "its latest edit" : "it"} yet.`,
        mend: "If that lasts, run: tenpu doctor",
      },
    ];
  const manual =
    spec.schedule || spec.scale
      ? []
      : [
          {
            what: "It has no schedule and no trigger, so it runs only by hand.",
            mend: `tenpu run ${metadata.name}`,
          },
        ];
  return [
    ...obstaclesOf(config),
    ...manual,
    ...scheduleOf(config, around.nowMs),
    ...scalingOf(config),
    ...jobsOf(config, around),
  ];
}
