import { once } from "node:events";
import type { Task } from "../../api/job-status.ts";
import type { Job } from "../../api/job.ts";
import { type LogRequest, openLog } from "../../manage/logs.ts";
import type { Session } from "../../manage/session.ts";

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
