/** Counts each Job's end exactly once, with a record whose size follows the unfinished Jobs alone. */
import type { CountMark } from "../api/job-config-status.ts";
import { isTerminal } from "../api/job-status.ts";
import { finishMsOf, type Job } from "../api/job.ts";
import { formatTime } from "../api/time.ts";

export interface Run {
  readonly job: Job;
  readonly tickMs: number;
}

export function isCounted(mark: CountMark | undefined, tickMs: number): boolean {
  return (
    mark !== undefined &&
    tickMs <= Date.parse(mark.through) &&
    !mark.except?.includes(formatTime(tickMs))
  );
}

/**
 * The Jobs that have ended since `mark`, in order of ending, and the mark that takes them in.
 * `runs` must hold every Job up to `throughMs` that is not counted yet, and none beyond it.
 */
export function countOnce(
  mark: CountMark | undefined,
  runs: readonly Run[],
  throughMs: number,
): { ended: Job[]; mark: CountMark } {
  const fresh = runs
    .filter(({ tickMs }) => !isCounted(mark, tickMs))
    .sort((a, b) => a.tickMs - b.tickMs);
  const except = fresh
    .filter(({ job }) => !isTerminal(job.status))
    .map(({ tickMs }) => formatTime(tickMs));

  return {
    ended: fresh
      .map(({ job }) => job)
      .filter((job) => isTerminal(job.status))
      .sort((a, b) => finishMsOf(a) - finishMsOf(b)),
    mark: { through: formatTime(throughMs), except: except.length > 0 ? except : undefined },
  };
}
