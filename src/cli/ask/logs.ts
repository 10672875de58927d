import { isTerminal, type Task } from "../../api/job-status.ts";
import { type Job, JOBS } from "../../api/job.ts";
import { quote } from "../../api/text.ts";
import { describeJob, watchJob } from "../../manage/job-watch.ts";
import type { LogRequest } from "../../manage/logs.ts";
import { find } from "../../manage/session.ts";
import { chooseTask } from "../../manage/task-choice.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { printLog } from "../output/pod-log.ts";

export interface LogsFlags extends ClusterFlags, LogRequest {
  readonly index?: string;
  readonly retryIndex?: number;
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
