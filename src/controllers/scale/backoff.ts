/** Slows scaling down while its Jobs keep failing, as the kubelet does for a container that crashes. */
import type { JobConfig } from "../../api/job-config.ts";
import { finishMsOf, type Job } from "../../api/job.ts";
import { TEMPLATE_HASH_ANNOTATION } from "../../api/names.ts";
import type { ScaleBackoff, ScaleStatus } from "../../api/scale.ts";
import { plural } from "../../api/text.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { templateHashOf } from "./request.ts";

const FIRST_DELAY_SECONDS = 10;
/** With nothing to run, no success can come to clear the failures. They are dropped at this age. */
const FORGET_MS = 600_000;

/** What a new leader carries on from, unless an edit or a success came after it was written. */
export function storedBackoff(
  { metadata, status }: JobConfig,
  jobs: readonly Job[],
): ScaleBackoff | undefined {
  const stored = status?.scale?.backoff;
  if (!stored || status.observedGeneration !== metadata.generation) return undefined;
  const recovered = jobs.some(
    (job) =>
      job.status?.phase === "Succeeded" && finishMsOf(job) > Date.parse(stored.lastFailureTime),
  );
  return recovered ? undefined : stored;
}

export function isWaiting(backoff: ScaleBackoff | undefined, nowMs: number): boolean {
  return nowMs < (timeMs(backoff?.until) ?? -Infinity);
}

/** A kill is somebody's decision, and a Job of an older template says nothing about the new one. */
function countsAsFailure(config: JobConfig, { metadata, spec, status }: Job): boolean {
  return (
    spec.type === "Triggered" &&
    (status?.phase === "Failed" || status?.phase === "AdmissionError") &&
    metadata.annotations?.[TEMPLATE_HASH_ANNOTATION] === templateHashOf(config)
  );
}

/** Takes in a Job that has just ended. */
export function backoffAfter(
  old: ScaleBackoff | undefined,
  config: JobConfig,
  job: Job,
  nowMs: number,
): ScaleBackoff | undefined {
  const { afterFailures = 3, maxDelaySeconds = 300 } = config.spec.scale?.failureBackoff ?? {};
  if (job.status?.phase === "Succeeded" || maxDelaySeconds === 0) return undefined;
  if (!countsAsFailure(config, job)) return old;
  const counted = {
    ...old,
    consecutiveFailures: (old?.consecutiveFailures ?? 0) + 1,
    lastFailureTime: formatTime(nowMs),
  };
  // A hundred Jobs that fail together are one round, and lengthen the delay once.
  if (counted.consecutiveFailures < afterFailures || isWaiting(old, nowMs)) return counted;
  const doubled = old?.delaySeconds ? old.delaySeconds * 2 : FIRST_DELAY_SECONDS;
  const delaySeconds = Math.min(doubled, maxDelaySeconds);
  return {
    ...counted,
    delaySeconds,
    until: formatTime((Math.ceil(nowMs / 1000) + delaySeconds) * 1000),
  };
}

export function hasExpired(
  backoff: ScaleBackoff,
  { running, wanted, triggers }: ScaleStatus,
  nowMs: number,
): boolean {
  const idle = running === 0 && wanted === 0 && triggers.every(({ error }) => !error);
  return (
    idle && !isWaiting(backoff, nowMs) && nowMs - Date.parse(backoff.lastFailureTime) >= FORGET_MS
  );
}

/** Empty while the failures are too few to delay anything. */
export function describeBackoff(backoff: ScaleBackoff | undefined): string {
  return backoff?.until
    ? `${plural(backoff.consecutiveFailures, "triggered Job")} failed in a row, so none is created before ${backoff.until}; a success or an edit ends the back-off`
    : "";
}
