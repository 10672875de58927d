import type { JobConfig } from "../../api/job-config.ts";
import { isTerminal, type Task } from "../../api/job-status.ts";
import type { Job } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { quote } from "../../api/text.ts";
import { describeJob, watchJob } from "../../manage/job-watch.ts";
import { findJobOrJobConfig, latestJobsOf } from "../../manage/latest-job.ts";
import type { LogRequest } from "../../manage/logs.ts";
import type { Session } from "../../manage/session.ts";
import { chooseTask, chooseTasks, hasLogs, indexText } from "../../manage/task-choice.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { parseKindAndName } from "../flags/kind-and-name.ts";
import { JobLog } from "../output/job-log.ts";
import { printLog } from "../output/pod-log.ts";
import { printable, remark } from "../output/terminal.ts";

export interface LogsFlags extends ClusterFlags, LogRequest {
  readonly index?: string;
  readonly retryIndex?: number;
  readonly all?: boolean;
}

function notStarted(job: Job, retryIndex: number | undefined): Error {
  const attempt = retryIndex === undefined ? "pod" : `pod with retry index ${retryIndex}`;
  return new Error(
    `Job ${quote(job.metadata.name)} has no ${attempt} that has started; it is ${describeJob(job)}`,
  );
}

/** Without `follow`, a Job that is still starting gives way to the one before it. */
async function latestRun(session: Session, config: JobConfig, follow: boolean): Promise<Job> {
  const jobs = await latestJobsOf(session, config);
  const [latest] = jobs;
  const job =
    jobs.find(({ status }) => follow || isTerminal(status) || status?.tasks?.some(hasLogs)) ??
    latest;
  if (job !== latest)
    remark(`Job ${keyOf(latest.metadata)} has no log yet; it is ${describeJob(latest)}`);
  remark(`Showing the log of Job ${keyOf(job.metadata)}`);
  return job;
}

async function printOne(session: Session, found: Job, flags: LogsFlags): Promise<void> {
  const taskOf = (job: Job): Task | undefined => chooseTask(job, flags.index, flags.retryIndex);
  const waits = flags.follow && !taskOf(found) && !isTerminal(found.status);
  const job = waits ? await watchJob(session, found, (each) => taskOf(each) !== undefined) : found;
  const task = taskOf(job);
  if (!task) throw notStarted(job, flags.retryIndex);
  await printLog(session, job, task, flags);
}

async function printAll(session: Session, found: Job, flags: LogsFlags): Promise<void> {
  const log = new JobLog(
    session,
    flags,
    (task) => `[${printable(indexText(task.parallelIndex))}] `,
  );
  const before = new Set(found.status?.tasks?.filter(hasLogs).map(({ name }) => name));
  log.add(found, chooseTasks(found, flags.retryIndex));
  const addNew = (job: Job): boolean => {
    const isNew = (task: Task): boolean =>
      hasLogs(task) &&
      !before.has(task.name) &&
      task.retryIndex === (flags.retryIndex ?? task.retryIndex);
    log.add(job, job.status?.tasks?.filter(isNew) ?? []);
    return false;
  };
  const job =
    flags.follow && !isTerminal(found.status) ? await watchJob(session, found, addNew) : found;
  if (chooseTasks(job, flags.retryIndex).length === 0) throw notStarted(job, flags.retryIndex);
  if (!(await log.ended())) process.exitCode = 1;
}

export function logs(given: string, flags: LogsFlags): Promise<void> {
  const { kind, name } = parseKindAndName(given);
  const { all = false, follow = all } = flags;
  return inCluster(flags, async (session) => {
    const object = await findJobOrJobConfig(session, name, kind);
    const job = object.kind === "Job" ? object : await latestRun(session, object, follow);
    await (all ? printAll : printOne)(session, job, { ...flags, follow });
  });
}
