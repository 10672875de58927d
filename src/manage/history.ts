/** All runs that are known: the archive's and the cluster's, each once. */
import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { isTerminal } from "../api/job-status.ts";
import { configIdOf, type Job, JOBS } from "../api/job.ts";
import { idOf } from "../api/kubernetes.ts";
import type { Run } from "../api/run.ts";
import { type ArchiveQuery, archivedRuns, ArchiveUnavailable, orUnavailable } from "./archive.ts";
import { runOfJob } from "../archive/run.ts";
import { rememberedRuns } from "./cluster-runs.ts";
import { fieldSelectorOf, passes, type RunFilter } from "./run-filter.ts";
import { ifAllowed, type Session } from "./session.ts";

/** Read before the archive is. A Job is archived before it is deleted, so none is then missed by both. */
export interface ClusterObjects {
  readonly configs: readonly JobConfig[];
  readonly jobs: readonly Job[];
}

export interface History {
  /** The one that ended last comes first. Throws if the archive fails midway. */
  readonly runs: AsyncIterable<Run> | Iterable<Run>;
  /** Set if the runs are only those that the cluster still has. */
  readonly unavailable?: ArchiveUnavailable;
  /** Whether one of `runs` came from the archive. */
  readonly isArchived: (run: Run) => boolean;
}

export const finishMsOfRun = ({ status }: Run): number => Date.parse(status.finishTime);

function newestFirst(runs: Run[]): Run[] {
  return runs.sort((a, b) => finishMsOfRun(b) - finishMsOfRun(a));
}

export async function clusterObjectsFor(
  { client }: Session,
  { namespace, labelSelector }: RunFilter,
): Promise<ClusterObjects> {
  const [configs, jobs] = await Promise.all([
    // A result in a JobConfig's status has no labels.
    labelSelector ? undefined : ifAllowed(client.list(JOB_CONFIGS, { namespace })),
    client.list(JOBS, { namespace, labelSelector }),
  ]);
  return { configs: configs?.items ?? [], jobs: jobs.items };
}

function rememberedIn({ configs, jobs }: ClusterObjects): Run[] {
  const byConfig = new Map(configs.map((config) => [idOf(config), [] as Job[]]));
  for (const job of jobs) byConfig.get(configIdOf(job) ?? "")?.push(job);
  return configs.flatMap((config) => rememberedRuns(config, byConfig.get(idOf(config)) ?? []));
}

/** Both are newest first. Within a second the archive's come first, so its copy of a Job is the one given. */
async function* merged(
  first: IteratorResult<Run>,
  archived: AsyncIterator<Run>,
  own: readonly Run[],
): AsyncGenerator<Run> {
  const uids = new Set(own.map(({ metadata }) => metadata.uid));
  const given = new Set<string>();
  const isNew = ({ metadata: { uid } }: Run): boolean =>
    !uids.has(uid) || given.size < given.add(uid).size;
  let next = first;
  for (const run of own) {
    for (
      ;
      !next.done && finishMsOfRun(next.value) >= finishMsOfRun(run);
      next = await archived.next()
    )
      if (isNew(next.value)) yield next.value;
    if (isNew(run)) yield run;
  }
  for (; !next.done; next = await archived.next()) if (isNew(next.value)) yield next.value;
}

export async function readHistory(
  session: Session,
  filter: RunFilter,
  cluster: ClusterObjects,
  reading: Pick<ArchiveQuery, "brief" | "pageSize"> = {},
): Promise<History> {
  const { namespace, labelSelector } = filter;
  const fieldSelector = fieldSelectorOf(filter);
  const archived = archivedRuns(session, { ...reading, namespace, labelSelector, fieldSelector });
  const first = await orUnavailable(archived.next());
  const wanted = (runs: Run[]): Run[] => newestFirst(runs.filter((run) => passes(filter, run)));
  const ended = cluster.jobs.filter(({ status }) => isTerminal(status)).map(runOfJob);
  if (first instanceof ArchiveUnavailable) {
    const runs = wanted([...ended, ...rememberedIn(cluster)]);
    return { runs, unavailable: first, isArchived: () => false };
  }
  const own = new Set(ended);
  return { runs: merged(first, archived, wanted(ended)), isArchived: (run) => !own.has(run) };
}

/** The first `limit` runs, and whether there are more. */
export async function firstRuns(
  { runs }: Pick<History, "runs">,
  limit: number,
): Promise<{ runs: Run[]; more: boolean }> {
  const taken: Run[] = [];
  for await (const run of runs) {
    if (taken.length === limit) return { runs: taken, more: true };
    taken.push(run);
  }
  return { runs: taken, more: false };
}
