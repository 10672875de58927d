/** The timeline's scale, and its chart of starts in each minute. */
import type { JSX } from "preact";
import type { Timeline } from "../../protocol.ts";
import { timeOfDay } from "../format.ts";
import { useNow } from "../parts/time.tsx";

const MINUTE_MS = 60_000;
const STEPS_MINUTES = [1, 2, 5, 15, 30, 60, 180];
const MAX_LABELS = 8;
const PEAKS = 3;

export function percentOf({ fromMs, toMs }: Timeline, ms: number): number {
  return Math.min(100, Math.max(0, (100 * (ms - fromMs)) / (toMs - fromMs)));
}

/** Round times on the local clock. */
function gridTimes({ fromMs, due }: Timeline): number[] {
  const step = STEPS_MINUTES.find((each) => due.length / each <= MAX_LABELS) ?? 180;
  return due
    .map((_, minute) => new Date(fromMs + minute * MINUTE_MS))
    .filter((date, minute) => minute > 0 && (date.getHours() * 60 + date.getMinutes()) % step === 0)
    .map(Number);
}

export function Grid({ view }: { view: Timeline }): JSX.Element {
  return (
    <div class="grid" aria-hidden="true">
      {gridTimes(view).map((ms) => (
        <i key={ms} style={{ left: `${percentOf(view, ms)}%` }} />
      ))}
      <div class="future" style={{ left: `${percentOf(view, useNow())}%` }}>
        <span>Now</span>
      </div>
    </div>
  );
}

export function Axis({ view }: { view: Timeline }): JSX.Element {
  const inside = (ms: number): boolean => Math.abs(percentOf(view, ms) - 50) < 46;
  return (
    <div class="row axis" aria-hidden="true">
      <div class="plot">
        {gridTimes(view)
          .filter(inside)
          .map((ms) => (
            <span key={ms} style={{ left: `${percentOf(view, ms)}%` }}>
              {timeOfDay(ms)}
            </span>
          ))}
      </div>
    </div>
  );
}

export function Load({ view: { fromMs, started, due } }: { view: Timeline }): JSX.Element {
  const minutes = due
    .map((coming, i) => ({ i, past: started[i] ?? 0, all: coming + (started[i] ?? 0) }))
    .filter(({ all }) => all > 0);
  const peaks = minutes.toSorted((a, b) => b.all - a.all).slice(0, PEAKS);
  const [most, clockAt] = [
    peaks[0]?.all ?? 1,
    (i: number): string => timeOfDay(fromMs + i * MINUTE_MS),
  ];
  // A minute of a whole day would be thinner than a pixel.
  const width = Math.max(0.8, due.length / 500);
  return (
    <section class="row load" aria-label="Starts per minute">
      <div class="label">
        <h2>Starts per minute</h2>
        <p class="sub">{peaks.length > 0 ? "The busiest:" : "None in this span"}</p>
        <ol>
          {peaks.map(({ i, all }) => (
            <li key={i}>
              <b>{all.toLocaleString()}</b> at {clockAt(i)}
            </li>
          ))}
        </ol>
      </div>
      <svg
        class="plot"
        viewBox={`0 0 ${due.length} ${most}`}
        preserveAspectRatio="none"
        aria-hidden="true"
      >
        {minutes.map(({ i, past, all }) => (
          <g key={i}>
            <title>{`${clockAt(i)}: ${past} started, ${all - past} to come`}</title>
            {all > past && (
              <rect class="due" x={i + 0.1} width={width} y={most - all} height={all} />
            )}
            {past > 0 && <rect x={i + 0.1} width={width} y={most - past} height={past} />}
          </g>
        ))}
      </svg>
    </section>
  );
}
