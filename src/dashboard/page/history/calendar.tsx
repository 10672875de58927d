/** A JobConfig's results by scheduled time. */
import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import type { Cell, Mark, Period, PeriodHistory, TickRange, Unit } from "../../history-protocol.ts";
import type { Linked } from "../../protocol.ts";
import { BackfillDialog } from "../actions/backfill.tsx";
import { useOpening } from "../parts/opening.ts";
import { Card } from "../parts/panels.tsx";
import { TurnButton } from "../parts/table.tsx";
import { When } from "../parts/time.tsx";
import { addressWith, go } from "../route.tsx";
import type { Target } from "../server.ts";
import { CellDialog } from "./cell-dialog.tsx";
import { CalendarGrid } from "./grid.tsx";
import { hourParameter, MARKS } from "./marks.ts";

const SPANS: Record<Unit, string> = { day: "3 months", hour: "2 weeks", minute: "24 hours" };

function Controls({ period: { unit, startMs, endMs, nowMs } }: { period: Period }): JSX.Element {
  const show = (changes: Record<string, string>) => (): void => go(addressWith(changes));
  // Months differ in length, so aim at the middle of the last one.
  const laterMs = endMs + (endMs - startMs) * (unit === "day" ? 5 / 6 : 1) - 1;
  return (
    <div class="inline">
      <div class="segments" role="group" aria-label="Period">
        {Object.entries(SPANS).map(([each, label]) => (
          <button key={each} aria-pressed={each === unit} onClick={show({ unit: each })}>
            {label}
          </button>
        ))}
      </div>
      <div class="segments">
        <TurnButton label="Earlier" onTurn={show({ unit, at: hourParameter(startMs - 1) })} />
        <TurnButton
          label="Later"
          onTurn={
            endMs <= nowMs && show({ unit, at: laterMs < nowMs ? hourParameter(laterMs) : "" })
          }
        />
      </div>
    </div>
  );
}

function Key({ cells }: { cells: readonly Cell[] }): JSX.Element {
  const totalOf = (mark: Mark): number =>
    cells.reduce((sum, { counts }) => sum + (counts[mark] ?? 0), 0);
  return (
    <div class="key">
      {cells.length === 0 && "Nothing is known to have run in this period."}
      {(Object.keys(MARKS) as Mark[]).filter(totalOf).map((mark) => (
        <span key={mark}>
          <i class={`cell ${mark}`} />
          {MARKS[mark].label} {mark !== "unread" && <b>{totalOf(mark).toLocaleString()}</b>}
        </span>
      ))}
    </div>
  );
}

function Caveats({
  history: { period, partial, scheduledSinceMs },
}: {
  history: PeriodHistory;
}): JSX.Element {
  return (
    <p class="note">
      By scheduled time, in {period.zone}. A tick counts by its latest run, so a backfill can mend
      it.
      {partial && (
        <>
          {" "}
          <strong>This is partial:</strong> the newest {partial.runs.toLocaleString()} runs are
          loaded, which ended since <When ms={partial.sinceMs} />. Before that, only{" "}
          {partial.allFailures ? "failures" : "the latest failures"} are shown.
        </>
      )}
      {scheduledSinceMs !== undefined && (
        <>
          {" "}
          The schedule has been in force since <When ms={scheduledSinceMs} />, so an earlier tick
          without a run may not have been due.
        </>
      )}
    </p>
  );
}

export function Calendar({
  history,
  target,
  readOnly,
}: {
  history: PeriodHistory;
  target: Target & Linked;
  readOnly: boolean;
}): JSX.Element {
  const { period, cells } = history;
  const [opened, openCell] = useOpening<string>();
  const [backfill, openBackfill] = useOpening<TickRange>();
  // The dialog closes when the period changes.
  const keyOf = (index: number): string => `${period.unit} ${period.startMs} ${index}`;
  const cell = cells.find(({ index }) => keyOf(index) === opened?.subject);
  const grid = useMemo(
    () => <CalendarGrid period={period} cells={cells} onOpen={(index) => openCell(keyOf(index))} />,
    [history],
  );
  const onBackfill = (chosen: TickRange): void => {
    opened?.onClose();
    openBackfill(chosen);
  };
  return (
    <Card title="Results" aside={<Controls period={period} />}>
      {grid}
      <Key cells={cells} />
      <Caveats history={history} />
      {opened && cell && (
        <CellDialog
          key={opened.key}
          period={period}
          cell={cell}
          onBackfill={readOnly ? undefined : onBackfill}
          onClose={opened.onClose}
        />
      )}
      {backfill && (
        <BackfillDialog
          key={backfill.key}
          target={target}
          range={backfill.subject}
          onClose={backfill.onClose}
        />
      )}
    </Card>
  );
}
