/** Which runs a person asks for. The archive and the cluster's own Jobs are held to the same filter. */
import { FAILED_RESULTS, type Run } from "../api/run.ts";
import { formatTime } from "../api/time.ts";
import { selectorOf } from "./archive.ts";

/** A `since` includes its time, and an `until` does not. */
export interface RunFilter {
  /** All namespaces if absent. */
  readonly namespace?: string;
  readonly jobConfig?: string;
  readonly labelSelector?: string;
  readonly failed?: boolean;
  /** By when the run ended. */
  readonly sinceMs?: number;
  readonly untilMs?: number;
  readonly scheduledSinceMs?: number;
  readonly scheduledUntilMs?: number;
}

/** Runs have whole seconds, so rounding a bound up picks the same ones. */
function boundOf(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : formatTime(Math.ceil(Math.max(0, ms) / 1000) * 1000);
}

export function fieldSelectorOf(filter: RunFilter): string | undefined {
  const selector = selectorOf({
    "spec.jobConfig": filter.jobConfig,
    failed: filter.failed ? "true" : undefined,
    since: boundOf(filter.sinceMs),
    until: boundOf(filter.untilMs),
    scheduledSince: boundOf(filter.scheduledSinceMs),
    scheduledUntil: boundOf(filter.scheduledUntilMs),
  });
  return selector || undefined;
}

function isWithin(time: string, sinceMs = -Infinity, untilMs = Infinity): boolean {
  const ms = Date.parse(time);
  return ms >= sinceMs && ms < untilMs;
}

/** Labels are left to the API server. */
export function passes(filter: RunFilter, { metadata, spec, status }: Run): boolean {
  return (
    metadata.namespace === (filter.namespace ?? metadata.namespace) &&
    spec.jobConfig === (filter.jobConfig ?? spec.jobConfig) &&
    (!filter.failed || FAILED_RESULTS.includes(status.result)) &&
    isWithin(status.finishTime, filter.sinceMs, filter.untilMs) &&
    isWithin(spec.scheduledTime, filter.scheduledSinceMs, filter.scheduledUntilMs)
  );
}
