/** Searches the logs of a JobConfig's runs. */
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { type ClusterChoice, commandLine } from "../../../manage/command-line.ts";
import type { Hit, SearchProgress } from "../../history-protocol.ts";
import type { Ref } from "../../protocol.ts";
import { counted } from "../format.ts";
import { Highlight } from "../parts/highlight.tsx";
import { WithCommand } from "../parts/notices.tsx";
import { Card } from "../parts/panels.tsx";
import { TickTime } from "../parts/time.tsx";
import { configPath, go, Link, runPath, addressWith, useLocation } from "../route.tsx";
import { follow, Refusal } from "../server.ts";

const DAYS = {
  "1": "Last 24 hours",
  "7": "Last 7 days",
  "30": "Last 30 days",
  "90": "Last 90 days",
};

interface Outcome {
  readonly hits: readonly Hit[];
  readonly progress?: SearchProgress;
  readonly error?: string;
}

/** Each new `round` searches again. */
function useSearch(config: Ref, find: string, days: string, round: number): Outcome {
  const [outcome, setOutcome] = useState<Outcome>({ hits: [] });
  useEffect(() => {
    setOutcome({ hits: [] });
    if (!find) return undefined;
    const since = new Date(Date.now() - Number(days) * 86_400_000).toISOString();
    const [stop, query] = [new AbortController(), new URLSearchParams({ find, since })];
    let rest = "";
    follow(`${configPath(config)}/search?${query.toString()}`, stop.signal, (text) => {
      const lines = (rest + text).split("\n");
      rest = lines.pop() ?? "";
      const news = lines.map((line) => JSON.parse(line) as SearchProgress);
      setOutcome(({ hits, progress }) => ({
        hits: [...hits, ...news.flatMap(({ hit }) => hit ?? [])],
        progress: news.at(-1) ?? progress,
      }));
    }).catch((cause: unknown) => {
      const error = cause instanceof Refusal ? cause.message : "the connection broke; search again";
      if (!stop.signal.aborted) setOutcome((last) => ({ ...last, error }));
    });
    return () => stop.abort();
  }, [find, days, round]);
  return outcome;
}

function Summary({
  outcome: { hits, progress, error },
  command,
}: {
  outcome: Outcome;
  command: string;
}): JSX.Element {
  if (error) return <WithCommand line={`The search did not finish: ${error}`} />;
  const { searched = 0, end, gaps, archive } = progress ?? {};
  if (!end) return <>Searching… {counted(searched, "log")} so far.</>;
  return (
    <>
      Found in {hits.length} of {counted(searched, "log")}.
      {archive && " Only the Jobs that still exist were searched."}
      {gaps &&
        ` ${counted(gaps.count, "log")} could not be searched in full, such as this one: ${gaps.message}.`}
      {end === "limit" && (
        <>
          {" "}
          Older runs were left out. For all, run: <code class="command">{command}</code>
        </>
      )}
    </>
  );
}

export function LogSearch({
  config,
  choice,
}: {
  config: Ref;
  choice: ClusterChoice | undefined;
}): JSX.Element {
  const [query, [round, setRound]] = [useLocation().searchParams, useState(0)];
  const [find, given] = [query.get("find") ?? "", query.get("days") ?? ""];
  const days = Object.hasOwn(DAYS, given) ? given : "7";
  const outcome = useSearch(config, find, days, round);
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.target as HTMLFormElement)) as Record<
      string,
      string
    >;
    go(addressWith(fields), "replaceState");
    setRound(round + 1);
  };
  const command = commandLine(
    { namespace: config.namespace, choice },
    "tenpu",
    "logs",
    `jobconfig/${config.name}`,
    "--grep",
    find,
    "--since",
    `${days}d`,
  );
  const form = (
    <form class="inline" role="search" aria-label="Search the logs" onSubmit={onSubmit}>
      <input
        type="search"
        name="find"
        aria-label="Text to find"
        placeholder="Text to find"
        maxLength={200}
        defaultValue={find}
      />
      <select
        name="days"
        aria-label="Runs to search"
        value={days}
        onChange={({ currentTarget }) => currentTarget.form?.requestSubmit()}
      >
        {Object.entries(DAYS).map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
      <button>Search</button>
    </form>
  );
  return (
    <Card title="Search the logs" aside={form}>
      <p
        class="empty"
        role="status"
        aria-busy={Boolean(find) && !outcome.progress?.end && !outcome.error}
      >
        {find ? (
          <Summary outcome={outcome} command={command} />
        ) : (
          "Finds the lines that hold a text, exactly as it is written, in the main container of each run."
        )}
      </p>
      <ul class="list hits">
        {outcome.hits.map(({ run, tick, pod, lines, more }, i) => (
          <li key={i}>
            <p class="spread wrap">
              <Link to={`${runPath(run)}?${new URLSearchParams({ pod, find }).toString()}`}>
                {pod}
              </Link>
              <span>
                <TickTime tick={tick} />
              </span>
            </p>
            <div class="lines">
              <Highlight text={lines.join("\n")} find={find} />
              {more && "\n…"}
            </div>
          </li>
        ))}
      </ul>
    </Card>
  );
}
