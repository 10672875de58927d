/** Searches the logs of many runs for a text. */
import PQueue from "p-queue";
import { isTerminal, type Task } from "../api/job-status.ts";
import { defaultContainer, type Job } from "../api/job.ts";
import { jobOfRun, type Run } from "../api/run.ts";
import { messageOf } from "../api/text.ts";
import type { ApiResponse } from "../kube/transport.ts";
import type { ArchiveUnavailable } from "./archive.ts";
import { jobConfigNameOf } from "../archive/run.ts";
import type { FoundJob } from "./find-job.ts";
import { type ClusterObjects, readHistory } from "./history.ts";
import { LogLines } from "./log-lines.ts";
import { archivedLogsOf, LogGone, openArchivedLog, openLog } from "./logs.ts";
import type { RunFilter } from "./run-filter.ts";
import type { Session } from "./session.ts";
import { hasLogs } from "./task-choice.ts";

const CONCURRENT_READS = 8;
/** Results are given in order, so this many may wait in memory behind a slow one. */
const READ_AHEAD = 16;
/** A whole run holds its Job's spec and status, which can be large. */
const RUNS_IN_PAGE = 100;

export interface Search {
  readonly text: string;
  /** Default: each Job's main container. */
  readonly container?: string;
  /** In one attempt's log. Default: all. */
  readonly maxLines?: number;
}

/** A Job that is in the archive, in the cluster, or in both. */
export interface SearchTarget extends FoundJob {
  readonly inCluster: boolean;
}

/** The search in one attempt's log. */
export interface SearchResult {
  readonly target: SearchTarget;
  readonly task: Task;
  /** Each ends with a newline. */
  readonly lines: readonly Buffer[];
  /** Why it was not searched in full: the archive has only a part, nobody has it, or reading failed. */
  readonly gap?: { readonly kind: "partial" | "gone" | "failed"; readonly message: string };
}

/** The JobConfig's Jobs that have not ended, and then its runs, newest first. */
export async function searchTargetsOf(
  session: Session,
  filter: RunFilter,
  cluster: ClusterObjects,
): Promise<{ targets: AsyncIterable<SearchTarget>; unavailable?: ArchiveUnavailable }> {
  const { runs, unavailable, isArchived } = await readHistory(session, filter, cluster, {
    pageSize: RUNS_IN_PAGE,
  });
  const jobs = cluster.jobs.filter((job) => jobConfigNameOf(job) === filter.jobConfig);
  const present = new Set(jobs.map(({ metadata }) => metadata.uid));
  const wantsActive = !filter.failed && (filter.untilMs ?? Infinity) > session.clock.nowMs();
  const active = new Map<string, Job>(
    jobs.flatMap((job) =>
      wantsActive && !isTerminal(job.status) ? [[job.metadata.uid, job]] : [],
    ),
  );
  async function* targets(): AsyncGenerator<SearchTarget> {
    for (const job of active.values()) yield { job, inCluster: true };
    for await (const run of runs) {
      const [job, { uid }] = [jobOfRun(run), run.metadata];
      // A Job that was active a moment ago may have reached the archive since.
      if (job && !active.has(uid))
        yield { job, run: isArchived(run) ? run : undefined, inCluster: present.has(uid) };
    }
  }
  return { targets: targets(), unavailable };
}

async function collect(body: ApiResponse["body"], search: Search, into: Buffer[]): Promise<void> {
  const [lines, { maxLines = Infinity }] = [new LogLines(search.text), search];
  for await (const chunk of body) {
    // A copy, or each line would keep its whole chunk alive.
    for (const line of lines.add(chunk)) if (into.length < maxLines) into.push(Buffer.from(line));
    if (into.length >= maxLines) return;
  }
  into.push(...lines.end());
}

/** Resolves to what the copy lacks. */
async function searchArchive(
  session: Session,
  { run, pod, lines }: { run: Run; pod: string; lines: Buffer[] },
  search: Search,
): Promise<string | undefined> {
  const { container, text: grep } = search;
  const logs = archivedLogsOf(run, pod, container);
  const kept = logs.filter(({ bytes }) => bytes !== undefined);
  const lacks = logs.find(({ message }) => message)?.message;
  if (kept.length === 0)
    throw new LogGone(lacks ?? `the archive has no log of the container ${container ?? ""}`);
  for (const { restartCount } of kept.filter(({ bytes }) => bytes))
    await collect(
      await openArchivedLog(session, run, { pod, container, restartCount, grep }),
      search,
      lines,
    );
  return lacks;
}

async function searchTask(
  session: Session,
  target: SearchTarget,
  task: Task,
  given: Search,
): Promise<SearchResult> {
  const [{ job, run, inCluster }, pod] = [target, task.name];
  const search = { ...given, container: given.container ?? defaultContainer(job) };
  const copies = run ? archivedLogsOf(run, pod, search.container) : [];
  const isWhole =
    copies.length > 0 && copies.every(({ bytes, message }) => bytes !== undefined && !message);
  const lines: Buffer[] = [];
  try {
    let lacks;
    // The archive sends only the lines that match, so a pod is read only where it may have more.
    if (run && (isWhole || !inCluster))
      lacks = await searchArchive(session, { run, pod, lines }, search);
    else {
      const log = await openLog(session, { job }, pod, {
        container: search.container,
        grep: search.text,
      });
      await collect(log.body, search, lines);
      ({ lacks } = log);
    }
    return { target, task, lines, gap: lacks ? { kind: "partial", message: lacks } : undefined };
  } catch (error) {
    const kind = error instanceof LogGone ? "gone" : "failed";
    return { target, task, lines, gap: { kind, message: messageOf(error) } };
  }
}

/** One result for each attempt that had a log, in the order of `targets`. */
export async function* searchLogs(
  session: Session,
  targets: AsyncIterable<SearchTarget> | Iterable<SearchTarget>,
  search: Search,
): AsyncGenerator<SearchResult> {
  const reads = new PQueue({ concurrency: CONCURRENT_READS });
  const pending: Promise<SearchResult>[] = [];
  try {
    for await (const target of targets) {
      for (const task of target.job.status?.tasks?.filter(hasLogs) ?? []) {
        pending.push(reads.add(() => searchTask(session, target, task, search)));
        yield* pending.splice(0, pending.length - READ_AHEAD);
      }
    }
    yield* pending;
  } finally {
    reads.clear();
  }
}
