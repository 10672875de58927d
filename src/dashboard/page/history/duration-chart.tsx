/** Each run's duration by its scheduled time, in the schedule's zone. */
import type { JSX } from "preact";
import type { Durations, PeriodHistory } from "../../history-protocol.ts";
import { clockReading, counted, duration } from "../format.ts";
import { Card } from "../parts/panels.tsx";
import { go, runPath } from "../route.tsx";
import { TIME } from "./marks.ts";

const STEPS_SECONDS = [
  1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200,
];
const MAX_STEPS = 4;
const DAY_MS = 86_400_000;

const timeOf = (ms: number): string =>
  clockReading(ms, { month: "short", day: "numeric", ...TIME });

function stepFor(longestMs: number): number {
  const seconds = STEPS_SECONDS.find((each) => each * 1000 * MAX_STEPS >= longestMs);
  return seconds ? seconds * 1000 : Math.ceil(longestMs / MAX_STEPS / DAY_MS) * DAY_MS;
}

function Plot({ points, summary }: Durations): JSX.Element {
  const longestMs = Math.max(1000, ...points.map(({ tookMs }) => tookMs));
  const [stepMs, times] = [stepFor(longestMs), points.map(({ atMs }) => atMs)];
  const [steps, firstMs, lastMs] = [
    Math.ceil(longestMs / stepMs),
    Math.min(...times),
    Math.max(...times),
  ];
  const x = (ms: number): string =>
    `${lastMs > firstMs ? 1 + (98 * (ms - firstMs)) / (lastMs - firstMs) : 50}%`;
  const y = (ms: number): string => `${100 - (100 * ms) / (steps * stepMs)}%`;
  const across = (ms: number, kind: string): JSX.Element => (
    <line class={kind} x1="0" x2="100%" y1={y(ms)} y2={y(ms)} />
  );
  const radius = points.length > 200 ? 2.5 : 3.5;
  const label = `The durations of the runs due from ${timeOf(firstMs)} to ${timeOf(lastMs)}. The longest is ${duration(longestMs)}.`;
  // Trouble is drawn last, so that nothing covers it.
  const ordered = points.toSorted(
    (a, b) => Number(a.outcome !== "succeeded") - Number(b.outcome !== "succeeded"),
  );
  return (
    <div class="durations">
      <svg role="img" aria-label={label}>
        {Array.from({ length: steps + 1 }, (_, i) => (
          <g key={i}>
            {across(i * stepMs, "rule")}
            <text x="-8" y={y(i * stepMs)} dy="0.35em" text-anchor="end">
              {i === 0 ? "0" : duration(i * stepMs)}
            </text>
          </g>
        ))}
        {ordered.map((point, i) => {
          const { name, page, atMs, tookMs, outcome } = point;
          return (
            <svg
              key={i}
              x={x(atMs)}
              y={y(tookMs)}
              class={`point ${outcome} ${page ? "opens" : ""}`}
              onClick={() => page && go(runPath(point))}
            >
              <title>{`${name}: ${outcome} in ${duration(tookMs)}, due ${timeOf(atMs)}`}</title>
              {outcome === "succeeded" ? (
                <circle r={radius} />
              ) : (
                <path d="M-3.5-3.5l7 7m0-7l-7 7" />
              )}
            </svg>
          );
        })}
        {summary && across(summary.medianMs, "median")}
        {summary && across(summary.p95Ms, "p95")}
      </svg>
      <p class="spread sub" aria-hidden="true">
        {(lastMs > firstMs ? [firstMs, lastMs] : [firstMs]).map((ms) => (
          <span key={ms}>{timeOf(ms)}</span>
        ))}
      </p>
    </div>
  );
}

export function DurationChart({
  history: { durations, partial },
}: {
  history: PeriodHistory;
}): JSX.Element {
  const { points, summary } = durations;
  const aside = summary && (
    <p class="figures">
      <span>
        <i class="median" /> Median <b>{duration(summary.medianMs)}</b>
      </span>{" "}
      <span>
        <i class="p95" /> 95th percentile <b>{duration(summary.p95Ms)}</b>
      </span>{" "}
      <small>
        of {partial && "the newest "}
        {counted(summary.count, "run")} that succeeded
      </small>
    </p>
  );
  return (
    <Card title="Durations" aside={aside}>
      {points.length > 0 ? (
        <Plot {...durations} />
      ) : (
        <p class="empty">No run of this period is known to have started and ended.</p>
      )}
    </Card>
  );
}
