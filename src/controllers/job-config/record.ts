import { backfillOf, backfillsOf } from "../../api/backfill.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { type Job, startTimeOf, tickOf } from "../../api/job.ts";
import { timeMs } from "../../api/time.ts";
import { storedBackfill } from "../backfill/progress.ts";
import { isCounted } from "../count-once.ts";
import { cursorOf, MAX_CLOCK_ERROR_MS } from "../cron/ledger.ts";
import { endOf } from "./status.ts";

function hasTick({ spec, status = {} }: JobConfig, job: Job, nowMs: number): boolean {
  const tickMs = tickOf(job);
  if (tickMs === undefined || tickMs > nowMs + MAX_CLOCK_ERROR_MS) return true;
  const counting = spec.schedule?.stopAfter?.consecutiveFailures !== undefined;
  return tickMs <= cursorOf(status) && (!counting || isCounted(status.stopAfter?.counted, tickMs));
}

function hasBackfill(config: JobConfig, job: Job): boolean {
  const origin = backfillOf(job);
  if (!origin || !backfillsOf(config).has(origin.id)) return true;
  const stored = storedBackfill(config, origin.id);
  return stored?.state === "Completed" || isCounted(stored?.counted, origin.tickMs);
}

/** Whether the stored status would lose nothing if this finished Job went away. */
export function isRecordedIn(config: JobConfig, job: Job, nowMs: number): boolean {
  const [status = {}, end] = [config.status, endOf(job)];
  const recordedEnd = end?.result === "Success" ? status.lastSuccess : status.lastFailure;
  return (
    hasTick(config, job, nowMs) &&
    hasBackfill(config, job) &&
    (timeMs(startTimeOf(job)) ?? 0) <= (timeMs(status.lastExecuted) ?? 0) &&
    (timeMs(end?.time) ?? 0) <= (timeMs(recordedEnd?.time) ?? 0)
  );
}
