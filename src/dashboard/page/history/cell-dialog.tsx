/** What one cell of a calendar holds, and what can be done about it. */
import type { JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import {
  type Cell,
  type CellEntry,
  type Period,
  type TickRange,
  UNIT_MS,
} from "../../history-protocol.ts";
import type { Closing } from "../actions/dialog.tsx";
import { clockReading, counted, duration } from "../format.ts";
import { Badge } from "../parts/status.tsx";
import { Prose } from "../parts/time.tsx";
import { addressWith, Link, RunLink } from "../route.tsx";
import { cellName, countsInWords, hourParameter, MARKS, readingOf, TIME } from "./marks.ts";

const DETAILS: Partial<Record<CellEntry["mark"], string>> = {
  missing: "No Job is known, and no skip.",
  unknown: "It may have run, but the record does not go back this far.",
  unread: "This period has too many runs to load them all.",
  excluded: "The schedule excludes this date.",
};

interface CellProps {
  readonly period: Period;
  readonly cell: Cell;
  /** Absent if no actions are allowed. */
  readonly onBackfill: ((range: TickRange) => void) | undefined;
}

function Entry({
  entry: { mark, tick, run, detail, backfill, streak },
  onBackfill,
}: Pick<CellProps, "onBackfill"> & { entry: CellEntry }): JSX.Element {
  const timeOf = (ms: number): string =>
    clockReading(ms + tick.offsetMs, ms % 60_000 ? { ...TIME, second: "2-digit" } : TIME);
  const times =
    timeOf(tick.ms) + (backfill && backfill.ticks > 1 ? ` to ${timeOf(backfill.toMs)}` : "");
  return (
    <li>
      <div class="spread wrap">
        <span class="inline">
          <Badge state={MARKS[mark]} />
          <b>{times}</b>
          {run ? <RunLink run={run} /> : backfill && counted(backfill.ticks, "tick")}
          {run?.tookMs !== undefined && <small>{duration(run.tookMs)}</small>}
        </span>
        {backfill && onBackfill && (
          <span class="segments">
            <button aria-label={`Backfill ${times}`} onClick={() => onBackfill(backfill)}>
              Backfill
            </button>
            {streak && streak.ticks > backfill.ticks && (
              <button onClick={() => onBackfill(streak)}>
                All {streak.ticks.toLocaleString()} in a row
              </button>
            )}
          </span>
        )}
      </div>
      <p class="sub">
        <Prose text={detail ?? DETAILS[mark]} />
      </p>
    </li>
  );
}

export function CellDialog({
  period,
  cell,
  onBackfill,
  onClose,
}: CellProps & Closing): JSX.Element {
  const [dialog, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const ms = readingOf(period, cell.index);
  const dayEndMs = ms - (ms % UNIT_MS.day) + UNIT_MS.day;
  const isCrowded = cell.entries.length > 2 || cell.counts.unread !== undefined;
  return (
    <dialog ref={dialog} class="entries" aria-labelledby={id} onClose={onClose}>
      <h2 id={id}>
        {cellName(period, cell)} <small>{period.zone}</small>
      </h2>
      <p class="sub">{countsInWords(cell.counts)}</p>
      <ul
        class="list scroll"
        tabIndex={cell.entries.length > 4 ? 0 : undefined}
        aria-label="Runs and ticks"
      >
        {cell.entries.map((entry, i) => (
          <Entry key={i} entry={entry} onBackfill={onBackfill} />
        ))}
        {cell.more > 0 && <li class="sub">And {cell.more.toLocaleString()} more.</li>}
      </ul>
      <div class="buttons">
        {isCrowded && period.unit !== "minute" && (
          <Link to={addressWith({ unit: "minute", at: hourParameter(dayEndMs - 1) })}>
            Show this day by the minute
          </Link>
        )}
        <button onClick={() => dialog.current?.close()}>Close</button>
      </div>
    </dialog>
  );
}
