/** How long a JobConfig's runs took. */
import type { Durations, PastRun } from "../history-protocol.ts";
import type { Outcome } from "../protocol.ts";

/** Of the points that would cover each other in a chart this fine, one is drawn. */
const COLUMNS = 150;
const ROWS = 30;

/** By nearest rank, so that it is the duration of a real run. */
function percentile(sorted: readonly number[], percent: number): number {
  return sorted[Math.ceil((sorted.length * percent) / 100) - 1] ?? 0;
}

export function durationsOf(runs: readonly PastRun[]): Durations {
  const all = runs
    .flatMap(({ namespace, name, page, tick, tookMs, state }) =>
      tookMs === undefined
        ? []
        : {
            namespace,
            name,
            page,
            atMs: tick.ms + tick.offsetMs,
            tookMs,
            outcome: state.tone as Outcome,
          },
    )
    .sort((a, b) => a.atMs - b.atMs);
  const firstMs = all[0]?.atMs ?? 0;
  const spanMs = Math.max(1, (all.at(-1)?.atMs ?? 0) - firstMs);
  const longestMs = Math.max(1, ...all.map(({ tookMs }) => tookMs));
  const placeOf = ({ atMs, tookMs, outcome }: Durations["points"][number]): string =>
    `${Math.round(((atMs - firstMs) / spanMs) * COLUMNS)} ${Math.round((tookMs / longestMs) * ROWS)} ${outcome}`;
  // A run that fails at once, or hangs until its timeout, says nothing of how long the work takes.
  const sorted = all
    .flatMap(({ outcome, tookMs }) => (outcome === "succeeded" ? tookMs : []))
    .sort((a, b) => a - b);
  return {
    points: [...new Map(all.map((point) => [placeOf(point), point])).values()],
    summary:
      sorted.length > 0
        ? { count: sorted.length, medianMs: percentile(sorted, 50), p95Ms: percentile(sorted, 95) }
        : undefined,
  };
}
