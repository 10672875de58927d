import type { JSX } from "preact";
import type { TimelineRow, Timeline } from "../../protocol.ts";
import { counted, duration, timeOfDay } from "../format.ts";
import { Filters, NothingFound, turnTo } from "../parts/filters.tsx";
import { Screen } from "../parts/screen.tsx";
import { Badge } from "../parts/status.tsx";
import { Pager } from "../parts/table.tsx";
import { useNow } from "../parts/time.tsx";
import { addressWith, configPath, go, jobPath, Link, useLocation } from "../route.tsx";
import { Axis, Grid, Load, percentOf } from "./load.tsx";

const SPANS = { 10: "10 minutes", 120: "2 hours", 360: "6 hours", 1440: "24 hours" };
const KEY = {
  succeeded: "Succeeded",
  failed: "Failed",
  killed: "Killed",
  running: "Running",
  waiting: "Waiting",
  skipped: "Skipped",
  coming: "Coming",
};

function Span(): JSX.Element {
  return (
    <select
      aria-label="Time span"
      value={useLocation().searchParams.get("span") ?? "120"}
      onChange={({ currentTarget }) => go(addressWith({ span: currentTarget.value }))}
    >
      {Object.entries(SPANS).map(([minutes, label]) => (
        <option key={minutes} value={minutes}>
          {label}
        </option>
      ))}
    </select>
  );
}

interface BarProps {
  readonly view: Timeline;
  readonly namespace: string;
  readonly bar: TimelineRow["bars"][number];
}

function Bar({
  view,
  namespace,
  bar: { job, outcome, atMs, endMs = atMs },
}: BarProps): JSX.Element {
  const left = percentOf(view, atMs);
  const props = {
    class: `bar ${outcome}`,
    style: { left: `${left}%`, width: `${percentOf(view, endMs) - left}%` },
    title: job
      ? `${job}: ${outcome}, ${duration(endMs - atMs)} from ${timeOfDay(atMs)}`
      : `${outcome} at ${timeOfDay(atMs)}`,
  };
  return job ? (
    <Link {...props} to={jobPath({ namespace, name: job })} tabIndex={-1} />
  ) : (
    <span {...props} />
  );
}

function GrowingBar(props: BarProps): JSX.Element {
  return <Bar {...props} bar={{ ...props.bar, endMs: useNow() }} />;
}

function Row({ view, row }: { view: Timeline; row: TimelineRow }): JSX.Element {
  const { namespace, name, bars, marks, runs, failures, coming, blockedBy } = row;
  return (
    <li class="row">
      <div class="label">
        <Link to={configPath(row)}>{name}</Link> <small>{namespace}</small>
        {blockedBy && (
          <span title={blockedBy}>
            {" "}
            <Badge state={{ tone: "failed", label: "Blocked" }} />
          </span>
        )}
      </div>
      <span class="unseen">
        {counted(runs, "run")}, {failures} failed, {counted(coming, "tick")} to come
      </span>
      <div class="plot" aria-hidden="true">
        <svg viewBox="0 0 100 1" preserveAspectRatio="none">
          <path d={marks.map((ms) => `M${percentOf(view, ms).toFixed(2)} 0v1`).join("")} />
        </svg>
        {bars.map((bar) => {
          const Shape = bar.endMs === undefined ? GrowingBar : Bar;
          return <Shape key={bar.job ?? bar.outcome} view={view} namespace={namespace} bar={bar} />;
        })}
      </div>
    </li>
  );
}

function Chart({ view }: { view: Timeline }): JSX.Element {
  return (
    <>
      <div class="chart">
        <Grid view={view} />
        <Load view={view} />
        <Axis view={view} />
        <ul aria-label="Runs and coming ticks">
          {view.rows.map((row) => (
            <Row key={configPath(row)} view={view} row={row} />
          ))}
        </ul>
      </div>
      <p class="key" aria-hidden="true">
        {Object.entries(KEY).map(([kind, label]) => (
          <span key={kind}>
            <i class={`bar ${kind}`} />
            {label}
          </span>
        ))}
      </p>
    </>
  );
}

export function TimelinePage(): JSX.Element {
  return (
    <Screen<Timeline> path="/timeline" title="Timeline">
      {(view, cluster) => (
        <>
          <Filters title="Timeline" listing={view} cluster={cluster}>
            <Span />
          </Filters>
          <div class="card">
            {view.rows.length > 0 ? (
              <Chart view={view} />
            ) : (
              <NothingFound total={view.total} cluster={cluster} />
            )}
            <Pager page={view.page} pages={view.pages} onPage={turnTo} />
          </div>
        </>
      )}
    </Screen>
  );
}
