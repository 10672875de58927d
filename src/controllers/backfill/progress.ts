/** How far a backfill has come: its stored status, and the Jobs that this does not count yet. */
import { backfillOf } from "../../api/backfill.ts";
import type { BackfillStatus } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Job } from "../../api/job.ts";
import { timeMs } from "../../api/time.ts";
import { countOnce, type Run } from "../count-once.ts";

export type Progress = Pick<BackfillStatus, "active" | "succeeded" | "failed" | "counted">;

export function storedBackfill({ status }: JobConfig, id: string): BackfillStatus | undefined {
  return status?.backfills?.find((each) => each.id === id);
}

/** Ticks get their Jobs in order, so `counted.through` is the last that has had one. */
export function progressOf(config: JobConfig, id: string, jobs: readonly Job[]): Progress {
  const { succeeded = 0, failed = 0, counted } = storedBackfill(config, id) ?? {};
  const runs = jobs.flatMap((job): Run[] => {
    const origin = backfillOf(job);
    return origin?.id === id ? [{ job, tickMs: origin.tickMs }] : [];
  });
  const throughMs = runs.reduce(
    (last, { tickMs }) => Math.max(last, tickMs),
    timeMs(counted?.through) ?? -1,
  );
  if (throughMs < 0) return { active: 0, succeeded, failed };
  const { ended, mark } = countOnce(counted, runs, throughMs);
  const successes = ended.filter(({ status }) => status?.phase === "Succeeded").length;
  return {
    active: mark.except?.length ?? 0,
    succeeded: succeeded + successes,
    failed: failed + ended.length - successes,
    counted: mark,
  };
}
