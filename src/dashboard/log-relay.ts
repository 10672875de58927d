import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { quote } from "../api/text.ts";
import { BadRequest } from "../kube/http-server.ts";
import type { FoundJob } from "../manage/find-job.ts";
import { LogLines } from "../manage/log-lines.ts";
import { openLog } from "../manage/logs.ts";
import type { Session } from "../manage/session.ts";
import { LOG_LINES } from "./protocol.ts";

/**
 * Follows the log of one of the Job's own pods, until it ends or the page goes. With `find`, it
 * gives the lines that hold that text, from the log's very start.
 */
export async function relayLog(
  session: Session,
  finding: Promise<FoundJob>,
  query: URLSearchParams,
  response: ServerResponse,
): Promise<void> {
  const gone = new AbortController();
  response.once("close", () => gone.abort());
  const [found, pod, grep] = [
    await finding,
    query.get("pod") ?? "",
    query.get("find") || undefined,
  ];
  if (!found.job.status?.tasks?.some((task) => task.name === pod))
    throw new BadRequest(404, `Job ${quote(found.job.metadata.name)} has no pod ${quote(pod)}`);
  const { body } = await openLog(session, found, pod, {
    container: query.get("container") ?? undefined,
    follow: true,
    ...(grep ? { grep } : { tail: LOG_LINES }),
  });
  const [reader, matches] = [body[Symbol.asyncIterator](), grep && new LogLines(grep)];
  // A silent container must not keep its connection open.
  gone.signal.addEventListener("abort", () => void reader.return?.());
  response.writeHead(200, { "content-type": "text/plain; charset=utf-8" }).flushHeaders();
  try {
    while (!gone.signal.aborted) {
      const chunk = await reader.next();
      if (chunk.done) break;
      const bytes = matches ? Buffer.concat(matches.add(chunk.value)) : chunk.value;
      if (!response.write(bytes)) await once(response, "drain", gone);
    }
    response.end(matches ? Buffer.concat(matches.end()) : undefined);
  } finally {
    await reader.return?.();
  }
}
