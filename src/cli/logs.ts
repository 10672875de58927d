import { once } from "node:events";
import { isTerminal, type Task } from "../api/job-status.ts";
import { type Job, JOBS } from "../api/job.ts";
import { quote } from "../api/text.ts";
import { type LogRequest, openLog } from "../manage/logs.ts";
import { find, type Session } from "../manage/session.ts";
import { chooseTask } from "../manage/task-choice.ts";
import { type ClusterFlags, inCluster } from "./cluster.ts";
import { describeJob, watchJob } from "./job-watch.ts";

export interface LogsFlags extends ClusterFlags, LogRequest {
  readonly index?: string;
  readonly retryIndex?: number;
}

async function write(bytes: Uint8Array | string): Promise<void> {
  if (!process.stdout.write(bytes)) await once(process.stdout, "drain");
}

/** Byte for byte, as kubectl does, unless each line gets a `prefix`. */
export async function printLog(
  session: Session,
  job: Job,
  task: Task,
  flags: LogRequest & { prefix?: string },
): Promise<void> {
  const { prefix } = flags;
  const body = await openLog(session, job, task.name, flags);
  const decoder = new TextDecoder();
  let partial = "";
  for await (const chunk of body) {
    if (prefix === undefined) await write(chunk);
    else {
      const lines = (
        partial + (typeof chunk === "string" ? chunk : decoder.decode(chunk, { stream: true }))
      ).split("\n");
      partial = lines.pop() ?? "";
      await write(lines.map((line) => `${prefix}${line}\n`).join(""));
    }
  }
  if (partial !== "") await write(`${prefix ?? ""}${partial}\n`);
}

export function logs(name: string, flags: LogsFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const taskOf = (job: Job): Task | undefined => chooseTask(job, flags.index, flags.retryIndex);
    let job = await find(session, JOBS, name);
    if (flags.follow && !taskOf(job) && !isTerminal(job.status))
      job = await watchJob(session, job, (each) => taskOf(each) !== undefined);
    const task = taskOf(job);
    const attempt =
      flags.retryIndex === undefined ? "pod" : `pod with retry index ${flags.retryIndex}`;
    if (!task)
      throw new Error(
        `Job ${quote(name)} has no ${attempt} that has started; it is ${describeJob(job)}`,
      );
    await printLog(session, job, task, flags);
  });
}
