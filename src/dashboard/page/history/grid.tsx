/** The cells of a calendar: months of days, or rows of hours or minutes. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Cell, type Period, UNIT_MS } from "../../history-protocol.ts";
import { clockReading } from "../format.ts";
import { Link, runPath } from "../route.tsx";
import { cellName, countsInWords, DAY, readingOf, TIME } from "./marks.ts";

const COLUMNS = { day: 7, hour: 24, minute: 60 };
const LABEL_EVERY = { day: 1, hour: 3, minute: 5 };
/** 5 January 1970. */
const A_MONDAY_MS = 4 * UNIT_MS.day;

interface GridProps {
  readonly period: Period;
  readonly cells: readonly Cell[];
  readonly onOpen: (index: number) => void;
}

type Draw = (index: number, text?: number) => JSX.Element;

const range = (length: number, from = 0): number[] => Array.from({ length }, (_, i) => from + i);

/** A cell whose one run calls for nothing leads straight to it. */
function addressOf({ entries: [entry, ...others] }: Cell): string | undefined {
  return others.length === 0 && entry?.run?.page && !entry.backfill
    ? runPath(entry.run)
    : undefined;
}

function Months({ period, draw }: { period: Period; draw: Draw }): JSX.Element {
  const days = range((period.endMs - period.startMs) / UNIT_MS.day);
  const firsts = days.filter((index) => new Date(readingOf(period, index)).getUTCDate() === 1);
  return (
    <div class="months">
      {firsts.map((first, i) => (
        <div key={first}>
          <h3>{clockReading(readingOf(period, first), { month: "long", year: "numeric" })}</h3>
          <div class="cells day">
            {range(7).map((day) => (
              <small key={`name ${day}`} aria-hidden="true">
                {clockReading(A_MONDAY_MS + day * UNIT_MS.day, { weekday: "short" })}
              </small>
            ))}
            {range((new Date(readingOf(period, first)).getUTCDay() + 6) % 7).map((day) => (
              <span key={`before ${day}`} />
            ))}
            {days.slice(first, firsts[i + 1]).map((index) => draw(index, index - first + 1))}
          </div>
        </div>
      ))}
    </div>
  );
}

function Rows({ period, draw }: { period: Period; draw: Draw }): JSX.Element {
  const { unit, startMs, endMs } = period;
  const columns = COLUMNS[unit];
  const labelOf = (row: number): string => {
    const ms = readingOf(period, row * columns);
    if (unit === "hour") return clockReading(ms, DAY);
    const startsDay = row === 0 || ms % UNIT_MS.day === 0;
    return clockReading(ms, startsDay ? { month: "short", day: "numeric", ...TIME } : TIME);
  };
  return (
    <div class={`cells ${unit}`}>
      <span />
      {range(columns / LABEL_EVERY[unit]).map((i) => {
        const number = String(i * LABEL_EVERY[unit]).padStart(2, "0");
        return (
          <small key={`column ${i}`} class="column" aria-hidden="true">
            {unit === "hour" ? `${number}:00` : `:${number}`}
          </small>
        );
      })}
      {range((endMs - startMs) / UNIT_MS[unit] / columns).flatMap((row) => [
        <small key={`row ${row}`} class="side" aria-hidden="true">
          {labelOf(row)}
        </small>,
        ...range(columns, row * columns).map((index) => draw(index)),
      ])}
    </div>
  );
}

/** It is one stop for the Tab key, and the arrow keys move within it. */
export function CalendarGrid({ period, cells, onOpen }: GridProps): JSX.Element {
  const byIndex = new Map(cells.map((cell) => [cell.index, cell]));
  const [focused, setFocused] = useState(-1);
  const stop = byIndex.has(focused) ? focused : cells.at(-1)?.index;
  const onKeyDown = (event: KeyboardEvent): void => {
    const columns = COLUMNS[period.unit];
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!step || stop === undefined) return;
    event.preventDefault();
    const next =
      step > 0
        ? cells.find(({ index }) => index >= stop + step)
        : cells.findLast(({ index }) => index <= stop + step);
    if (next)
      (event.currentTarget as HTMLElement)
        .querySelector<HTMLElement>(`[data-index="${next.index}"]`)
        ?.focus();
  };
  const draw: Draw = (index, text) => {
    const [cell, ms] = [byIndex.get(index), readingOf(period, index)];
    const time =
      ms > period.nowMs ? "coming" : ms + UNIT_MS[period.unit] > period.nowMs ? "now" : "";
    if (!cell)
      return (
        <span key={index} class={`cell ${time}`} aria-hidden="true">
          {text}
        </span>
      );
    const [label, address] = [
      `${cellName(period, cell)}: ${countsInWords(cell.counts)}`,
      addressOf(cell),
    ];
    const props = {
      class: `cell ${cell.mark} ${time} ${cell.counts.succeeded ? "partly" : ""}`,
      title: label,
      "aria-label": label,
      "data-index": index,
      tabIndex: index === stop ? 0 : -1,
      onFocus: () => setFocused(index),
    };
    return address ? (
      <Link key={index} {...props} to={address}>
        {text}
      </Link>
    ) : (
      <button key={index} {...props} aria-haspopup="dialog" onClick={() => onOpen(index)}>
        {text}
      </button>
    );
  };
  return (
    <div
      class="calendar"
      role="group"
      aria-label="Results. The arrow keys move between them"
      tabIndex={cells.length > 0 ? undefined : 0}
      onKeyDown={onKeyDown}
    >
      {period.unit === "day" ? (
        <Months period={period} draw={draw} />
      ) : (
        <Rows period={period} draw={draw} />
      )}
    </div>
  );
}
