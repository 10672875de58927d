import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { PastRun, RunsPage, RunsView } from "../../history-protocol.ts";
import type { ClusterState } from "../../protocol.ts";
import { duration, fromInput, toInput } from "../format.ts";
import { ArchiveBanner } from "../parts/archive.tsx";
import { Namespaces } from "../parts/filters.tsx";
import { NamespaceForm, Notice } from "../parts/notices.tsx";
import { Screen } from "../parts/screen.tsx";
import { Badge } from "../parts/status.tsx";
import { type Column, Table, TurnButton } from "../parts/table.tsx";
import { None, Prose, TickTime, When } from "../parts/time.tsx";
import { addressWith, go, historyPath, Link, RunLink, useLocation } from "../route.tsx";

const NO_FILTER = { for: "", failed: "", since: "", until: "" };

const COLUMNS: Column<PastRun>[] = [
  {
    title: "Run",
    kind: "wide",
    cell: (run) => (
      <>
        <div>
          <RunLink run={run} />
        </div>
        <div class="sub clamp">
          <Prose text={run.state.detail} />
        </div>
      </>
    ),
  },
  {
    title: "JobConfig",
    cell: ({ namespace, config, configExists }) => (
      <>
        <div>
          {config && configExists ? (
            <Link to={historyPath({ namespace, name: config })}>{config}</Link>
          ) : (
            (config ?? <None />)
          )}
        </div>{" "}
        <div class="sub">{namespace}</div>
      </>
    ),
  },
  { title: "Result", cell: ({ state }) => <Badge state={state} /> },
  { title: "Type", cell: ({ type }) => type || <None /> },
  { title: "Due", cell: ({ tick }) => <TickTime tick={tick} /> },
  { title: "Ended", cell: ({ endMs }) => <When ms={endMs} /> },
  {
    title: "Took",
    kind: "number",
    cell: ({ tookMs }) => (tookMs === undefined ? <None /> : duration(tookMs)),
  },
];

function RunFilters({ configs }: Pick<RunsView, "configs">): JSX.Element {
  const [{ search, searchParams: query }, form] = [useLocation(), useRef<HTMLFormElement>(null)];
  // The fields follow the address, also when the browser goes back.
  useLayoutEffect(() => form.current?.reset(), [search]);
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    const fields = new FormData(event.target as HTMLFormElement);
    const text = (name: string): string => ((fields.get(name) as string | null) ?? "").trim();
    const time = (name: string): string => text(name) && fromInput(text(name));
    go(
      addressWith({
        for: text("for"),
        failed: text("failed"),
        since: time("since"),
        until: time("until"),
      }),
    );
  };
  const timeField = (label: string, name: string): JSX.Element => {
    const ms = Date.parse(query.get(name) ?? "");
    return (
      <label class="field">
        {label}
        <input
          type="datetime-local"
          name={name}
          defaultValue={Number.isNaN(ms) ? "" : toInput(ms).slice(0, 16)}
        />
      </label>
    );
  };
  return (
    <form
      ref={form}
      class="card filters"
      role="search"
      aria-label="Filter the runs"
      onSubmit={onSubmit}
    >
      <label class="field">
        JobConfig
        <input
          name="for"
          list="configs"
          placeholder="All"
          maxLength={253}
          defaultValue={query.get("for") ?? ""}
        />
      </label>
      <datalist id="configs">
        {configs.map((name) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      {timeField("Ended since", "since")}
      {timeField("Ended before", "until")}
      <label class="check">
        <input
          type="checkbox"
          name="failed"
          value="true"
          defaultChecked={Boolean(query.get("failed"))}
          onChange={() => form.current?.requestSubmit()}
        />
        Failed only
      </label>
      <button class="primary">Filter</button>
    </form>
  );
}

function RunTable({ page: { runs, next, archive } }: { page: RunsPage }): JSX.Element {
  const query = useLocation().searchParams;
  const trail = query.get("page")?.split("_").filter(Boolean) ?? [];
  const turnTo = (positions: readonly string[]) => (): void => {
    go(addressWith({ page: positions.join("_") }));
    scrollTo(0, 0);
  };
  const isFiltered = Object.keys(NO_FILTER).some((name) => query.get(name));
  return (
    <>
      {runs.length > 0 ? (
        <Table name="Runs" columns={COLUMNS} rows={runs} keyOf={(_, i) => i} />
      ) : (
        <Notice
          within
          title={archive ? "The cluster itself has no such run" : "There is no such run"}
        >
          <p>
            {isFiltered ? (
              <Link to={addressWith(NO_FILTER)}>Clear the filters</Link>
            ) : (
              "A run appears here when its Job has ended."
            )}
          </p>
        </Notice>
      )}
      {(next !== undefined || trail.length > 0) && (
        <div class="pager">
          <TurnButton label="Newer" onTurn={trail.length > 0 && turnTo(trail.slice(0, -1))} />
          <span>Page {trail.length + 1}</span>
          <TurnButton label="Older" onTurn={next !== undefined && turnTo([...trail, next])} />
        </div>
      )}
    </>
  );
}

function AllRuns({
  view,
  cluster: { confinedTo },
}: {
  view: RunsView;
  cluster: ClusterState;
}): JSX.Element {
  const [{ value, error }, query] = [view, useLocation().searchParams];
  return (
    <>
      <div class="heading">
        <div>
          <h1>Runs</h1>
          <p class="sub">
            Ended Jobs and skipped ticks, newest first.
            {confinedTo && ` You may not see every namespace. This is ${confinedTo}.`}
          </p>
        </div>
        <div class="controls">
          {confinedTo ? (
            <NamespaceForm current={confinedTo} />
          ) : (
            <Namespaces names={view.namespaces} chosen={query.get("namespace") ?? ""} />
          )}
        </div>
      </div>
      <ArchiveBanner problem={value?.archive} error={error} />
      <RunFilters configs={view.configs} />
      {(value ?? !error) && (
        <div class="card">{value ? <RunTable page={value} /> : <p class="empty">Reading…</p>}</div>
      )}
    </>
  );
}

export function AllRunsPage(): JSX.Element {
  return (
    <Screen<RunsView> path="/runs" title="Runs">
      {(view, cluster) => <AllRuns view={view} cluster={cluster} />}
    </Screen>
  );
}
