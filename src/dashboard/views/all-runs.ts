/** The view of all runs, newest first. */
import { keyOf } from "../../api/kubernetes.ts";
import type { Run } from "../../api/run.ts";
import { quote } from "../../api/text.ts";
import { BadRequest } from "../../kube/http-server.ts";
import { finishMsOfRun, firstRuns, readHistory } from "../../manage/history.ts";
import type { RunFilter } from "../../manage/run-filter.ts";
import type { Session } from "../../manage/session.ts";
import type { ClusterCache } from "../cluster-cache.ts";
import type { Content } from "../feed.ts";
import type { RunsPage, RunsView } from "../history-protocol.ts";
import type { Scope } from "../scope.ts";
import { placeholderFor } from "./listing.ts";
import { pastRunOf, problemWith, timeIn } from "./past-runs.ts";

const PAGE_SIZE = 50;
const MAX_OFFERED_NAMES = 200;

/**
 * A page starts after `shown` of the runs that ended in one second. Unlike the archive's own token,
 * that also places the Jobs that it has yet to store, and holds without an archive.
 */
interface Position {
  readonly second: number;
  readonly shown: number;
}

/** `page` lists the position of every page after the first, so that the page can turn back. */
function positionIn(query: URLSearchParams): Position | undefined {
  const text = query.get("page")?.split("_").at(-1);
  if (!text) return undefined;
  const [, second, shown] = /^(\d{1,11})-(\d{1,5})$/.exec(text) ?? [];
  if (second && shown) return { second: Number(second), shown: Number(shown) };
  throw new BadRequest(400, `page ${quote(text)} is no page of runs; remove it from the address`);
}

function positionAfter(runs: readonly Run[]): string {
  const times = runs.map(finishMsOfRun);
  const lastMs = times.at(-1) ?? 0;
  return `${Math.floor(lastMs / 1000)}-${times.length - times.indexOf(lastMs)}`;
}

async function readPage(
  session: Session,
  scope: Scope,
  filter: RunFilter,
  from: Position | undefined,
): Promise<RunsPage> {
  const { second = Infinity, shown = 0 } = from ?? {};
  const untilMs = from ? Math.min(filter.untilMs ?? Infinity, (second + 1) * 1000) : filter.untilMs;
  const cluster = filter.namespace
    ? scope.objectsIn(filter.namespace)
    : { configs: [...scope.configs.values()], jobs: [...scope.jobs.values()] };
  const history = await readHistory(session, { ...filter, untilMs }, cluster, {
    brief: true,
    pageSize: shown + PAGE_SIZE + 1,
  });
  const { runs, more } = await firstRuns(history, shown + PAGE_SIZE);
  const fresh = runs.filter((run, i) => i >= shown || finishMsOfRun(run) < second * 1000);
  return {
    runs: fresh.map((run) => {
      const key = keyOf({ namespace: run.metadata.namespace, name: run.spec.jobConfig ?? "" });
      return pastRunOf(run, scope.configs.get(key), history);
    }),
    next: more ? positionAfter(runs) : undefined,
    archive: problemWith(history.unavailable),
  };
}

export async function allRuns(
  { archive, session }: ClusterCache,
  scope: Scope,
  query: URLSearchParams,
): Promise<Content<RunsView>> {
  const filter = {
    namespace: scope.namespace ?? (query.get("namespace") || undefined),
    jobConfig: query.get("for") || undefined,
    failed: Boolean(query.get("failed")),
    sinceMs: timeIn(query, "since"),
    untilMs: timeIn(query, "until"),
  };
  const [from, placeholder] = [positionIn(query), placeholderFor(scope)];
  if (placeholder) return placeholder;
  const reading = scope.loading
    ? {}
    : await archive.awaited(["runs", filter, from], () => readPage(session, scope, filter, from));
  const all = [...scope.configs.values()].map(({ metadata }) => metadata);
  const offered = all.filter(({ namespace }) => namespace === (filter.namespace ?? namespace));
  return {
    view: {
      ...reading,
      namespaces: [...new Set(all.map(({ namespace = "" }) => namespace))].sort(),
      configs: [...new Set(offered.map(({ name }) => name))].sort().slice(0, MAX_OFFERED_NAMES),
    },
  };
}
