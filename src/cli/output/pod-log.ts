import { once } from "node:events";
import type { Task } from "../../api/job-status.ts";
import type { FoundJob } from "../../manage/find-job.ts";
import { LogLines } from "../../manage/log-lines.ts";
import { type LogRequest, openLog } from "../../manage/logs.ts";
import type { Session } from "../../manage/session.ts";
import { remark, warn } from "./terminal.ts";

async function write(bytes: Uint8Array | string): Promise<void> {
  if (!process.stdout.write(bytes)) await once(process.stdout, "drain");
}

export function printLines(prefix: string, lines: readonly Buffer[]): Promise<void> {
  const bytes = Buffer.from(prefix);
  return write(Buffer.concat(lines.flatMap((line) => [bytes, line])));
}

/** Byte for byte, as kubectl does. Each line may get a `prefix`. */
export async function printLog(
  session: Session,
  found: FoundJob,
  task: Task,
  flags: LogRequest & { prefix?: string },
): Promise<void> {
  const { prefix } = flags;
  const { body, run, lacks } = await openLog(session, found, task.name, flags);
  if (run && !found.run)
    remark(`The log of ${task.name} comes from the archive, since its pod does not give it.`);
  if (lacks) warn(`the archive's log of ${task.name} is not whole: ${lacks}`);
  const lines = new LogLines();
  for await (const chunk of body)
    await (prefix === undefined ? write(chunk) : printLines(prefix, lines.add(chunk)));
  if (prefix !== undefined) await printLines(prefix, lines.end());
}
