import { once } from "node:events";
import { isTerminal, type Task } from "../api/job-status.ts";
import { type Job, JOBS } from "../api/job.ts";
import { PODS } from "../api/kubernetes.ts";
import { quote } from "../api/text.ts";
import { hasStatus } from "../kube/api-error.ts";
import { find, type Session } from "../manage/session.ts";
import { chooseTask } from "../manage/task-choice.ts";
import { type ClusterFlags, inCluster } from "./cluster.ts";
import { describeJob, watchJob } from "./job-watch.ts";

export interface LogFlags {
  readonly container?: string;
  readonly follow?: boolean;
  readonly previous?: boolean;
  readonly tail?: number;
  readonly limitBytes?: number;
  readonly insecureSkipTlsVerifyBackend?: boolean;
}

export interface LogsFlags extends ClusterFlags, LogFlags {
  readonly index?: string;
  readonly retryIndex?: number;
}

function defaultContainer({ spec: { template } }: Job): string | undefined {
  const { metadata, spec } = template?.taskTemplate.pod ?? {};
  return (
    template?.mainContainer ??
    metadata?.annotations?.["kubectl.kubernetes.io/default-container"] ??
    spec?.containers[0]?.name
  );
}

async function write(bytes: Uint8Array | string): Promise<void> {
  if (!process.stdout.write(bytes)) await once(process.stdout, "drain");
}

/** Byte for byte, as kubectl does, unless each line gets a `prefix`. */
export async function printLog(
  { client }: Session,
  job: Job,
  task: Task,
  flags: LogFlags & { prefix?: string },
): Promise<void> {
  const {
    container = defaultContainer(job),
    follow,
    previous,
    tail = -1,
    limitBytes,
    prefix,
  } = flags;
  const query = {
    container,
    follow,
    previous,
    tailLines: tail < 0 ? undefined : tail,
    limitBytes: limitBytes || undefined,
    insecureSkipTLSVerifyBackend: flags.insecureSkipTlsVerifyBackend,
  };
  const body = await client
    .stream(PODS, { namespace: job.metadata.namespace, name: task.name }, "log", query)
    .catch((error: unknown) => {
      throw hasStatus(error, 404)
        ? new Error(`the pod ${task.name} is gone, and its log with it`, { cause: error })
        : error;
    });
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
