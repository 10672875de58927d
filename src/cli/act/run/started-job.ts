/** What `tenpu run` and `tenpu rerun` share: how the Job starts, and what is shown of it. */
import type { ConcurrencyPolicy } from "../../../api/fields.ts";
import type { Job } from "../../../api/job.ts";
import { keyOf } from "../../../api/kubernetes.ts";
import { describeJob, watchJob } from "../../../manage/job-watch.ts";
import type { Session } from "../../../manage/session.ts";
import type { Started, StartRequest } from "../../../manage/start.ts";
import { hasLogs } from "../../../manage/task-choice.ts";
import type { ClusterFlags } from "../../cluster.ts";
import { type MomentFlags, momentOf } from "../../flags/moment.ts";
import { JobLog } from "../../output/job-log.ts";
import { type Format, printObject } from "../../output/objects.ts";
import { remark, say, warn } from "../../output/terminal.ts";

export interface StartFlags extends ClusterFlags, MomentFlags {
  readonly name?: string;
  readonly generateName?: string;
  readonly concurrencyPolicy?: ConcurrencyPolicy;
  readonly enqueue?: boolean;
  readonly wait?: boolean;
  readonly follow?: boolean;
  readonly output?: Format;
}

export function requestOf(flags: StartFlags, nowMs: number): StartRequest {
  const { name, generateName, concurrencyPolicy, enqueue } = flags;
  return {
    name,
    generateName,
    policy: enqueue ? "Enqueue" : concurrencyPolicy,
    startMs: momentOf(flags, nowMs),
  };
}

/** Progress goes to standard error. */
async function waitForEnd(session: Session, created: Job, withLogs: boolean): Promise<Job> {
  let current = created;
  const log = new JobLog(
    session,
    { follow: true },
    ({ name }) => current.spec.template?.parallelism && `[${name}] `,
  );
  const ended = await watchJob(session, created, (job) => {
    if (describeJob(job) !== describeJob(current))
      remark(`Job ${keyOf(job.metadata)} ${describeJob(job)}`);
    current = job;
    if (withLogs) log.add({ job }, job.status?.tasks?.filter(hasLogs) ?? []);
    return false;
  });
  await log.ended();
  return ended;
}

export async function reportStarted(
  session: Session,
  { job, warnings }: Started,
  { wait, follow = false, output = "pretty" }: StartFlags,
): Promise<void> {
  warnings.forEach(warn);
  // Under --follow, standard output is the Job's own.
  if (output === "pretty") (follow ? remark : say)(`Job ${keyOf(job.metadata)} created`);
  const last = wait || follow ? await waitForEnd(session, job, follow) : job;
  if (output !== "pretty") printObject(last, output);
  if ((wait || follow) && last.status?.phase !== "Succeeded") process.exitCode = 1;
}
