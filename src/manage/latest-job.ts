/** Which Job a person means by a name that may be a JobConfig's. */
import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { isQueued, type Job, JOBS, startTimeOf } from "../api/job.ts";
import { quote } from "../api/text.ts";
import { commandLine } from "./command-line.ts";
import { find, ifAllowed, jobsOf, notFound, type Session } from "./session.ts";

/** A Job comes before a JobConfig of the same name, unless `kind` says which. */
export async function findJobOrJobConfig(
  session: Session,
  name: string,
  kind?: "Job" | "JobConfig",
): Promise<Job | JobConfig> {
  if (kind) return kind === "Job" ? find(session, JOBS, name) : find(session, JOB_CONFIGS, name);
  const { client, namespace } = session;
  const object =
    name &&
    ((await client.get(JOBS, { namespace, name })) ??
      (await ifAllowed(client.get(JOB_CONFIGS, { namespace, name }))));
  if (object) return object;
  throw await notFound(session, [JOBS, JOB_CONFIGS], name);
}

/** Those that have started, the latest first. If none has, the one that is first in the queue. */
export async function latestJobsOf(session: Session, config: JobConfig): Promise<[Job, ...Job[]]> {
  const { name } = config.metadata;
  const orderOf = (job: Job): string =>
    `${startTimeOf(job) ?? ""} ${job.metadata.creationTimestamp} ${job.metadata.name}`;
  const sorted = (await jobsOf(session, config)).sort((a, b) => (orderOf(a) < orderOf(b) ? 1 : -1));
  const [latest, ...earlier] = sorted.filter((job) => startTimeOf(job) !== undefined);
  if (latest) return [latest, ...earlier];
  const next = sorted.findLast(isQueued) ?? sorted[0];
  if (next) return [next];
  throw new Error(
    `JobConfig ${quote(name)} has no Job: none has run, or all have been cleaned away; see: ${commandLine(session, "tenpu", "why", name)}`,
  );
}
