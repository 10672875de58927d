/** Finds a Job by its name: in the cluster, or else in the archive. */
import { JOB_CONFIGS } from "../api/job-config.ts";
import { type Job, JOBS } from "../api/job.ts";
import type { Resource } from "../api/kubernetes.ts";
import { jobOfRun, type Run } from "../api/run.ts";
import { quote } from "../api/text.ts";
import { ArchiveUnavailable, newestRun, orUnavailable } from "./archive.ts";
import { commandLine } from "./command-line.ts";
import { recentResultsOf } from "./recent-results.ts";
import { ifAllowed, notFound, type Session } from "./session.ts";

export interface FoundJob {
  readonly job: Job;
  /** Set if the Job is the archive's copy. */
  readonly run?: Run;
}

/** Throws for a skipped tick. */
export function jobIn(session: Session, run: Run): FoundJob {
  const job = jobOfRun(run);
  if (job) return { job, run };
  const { jobConfig = "", scheduledTime: time } = run.spec;
  const backfill = commandLine(
    session,
    "tenpu",
    "backfill",
    jobConfig,
    "--from",
    time,
    "--to",
    time,
  );
  throw new Error(
    `the tick of ${time} was skipped (${run.status.reason ?? "no reason is known"}), so it has no Job; run it with: ${backfill}`,
  );
}

/** Of the latest Job of that name, or else the run of that name. Rejects with ArchiveUnavailable. */
export async function runOfName(session: Session, name: string): Promise<Run | undefined> {
  return (
    (await newestRun(session, { "spec.jobName": name })) ??
    (await newestRun(session, { "metadata.name": name }))
  );
}

export async function findRun(session: Session, name: string): Promise<Run> {
  const run = await newestRun(session, { "metadata.name": name });
  if (run) return run;
  throw new Error(
    `the archive has no run ${quote(name)} in namespace ${quote(session.namespace)}; see: ${commandLine(session, "tenpu", "list", "runs")}`,
  );
}

async function rememberedEndOf(session: Session, name: string): Promise<string | undefined> {
  const { client, namespace } = session;
  const configs = await ifAllowed(client.list(JOB_CONFIGS, { namespace }));
  const end = configs?.items
    .flatMap((each) => recentResultsOf(each))
    .find((each) => each.name === name);
  return (
    end &&
    `Job ${quote(name)} of ${end.scheduledTime} ended with the result ${end.result}${end.reason ? ` (${end.reason})` : ""} and has been deleted`
  );
}

/** The error for a name that nothing has. It says all that is still known, and why no more is. */
export async function notFoundAnywhere(
  session: Session,
  resources: readonly Resource[],
  name: string,
  unavailable: ArchiveUnavailable | undefined,
): Promise<Error> {
  const end = await rememberedEndOf(session, name);
  if (end)
    return new Error(`${end}, and ${unavailable?.message ?? "the archive does not have it"}`);
  const error = await notFound(session, resources, name);
  if (!unavailable || unavailable.reason === "none") return error;
  return new Error(`${error.message} (it may have been deleted), and ${unavailable.message}`);
}

/** For a name that no object of `resources` has. */
export async function findDeletedJob(
  session: Session,
  name: string,
  resources: readonly Resource[] = [JOBS],
): Promise<FoundJob> {
  const run = name ? await orUnavailable(runOfName(session, name)) : undefined;
  if (run && !(run instanceof ArchiveUnavailable)) return jobIn(session, run);
  throw await notFoundAnywhere(session, resources, name, run);
}

/** With the kind Run, the name is that of a run, which tells apart Jobs that had one name. */
export async function findJob(session: Session, name: string, kind?: string): Promise<FoundJob> {
  if (kind === "Run") return jobIn(session, await findRun(session, name));
  const { client, namespace } = session;
  const job = name ? await client.get(JOBS, { namespace, name }) : undefined;
  return job ? { job } : findDeletedJob(session, name);
}
