import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { JOBS } from "../api/job.ts";
import { quote } from "../api/text.ts";
import { BadRequest } from "../kube/http-server.ts";
import { openLog } from "../manage/logs.ts";
import { find, type Session } from "../manage/session.ts";
import { LOG_LINES } from "./protocol.ts";

/** Follows the log of one of the Job's own pods, until it ends or the page goes. */
export async function relayLog(
  session: Session,
  name: string,
  query: URLSearchParams,
  response: ServerResponse,
): Promise<void> {
  const gone = new AbortController();
  response.once("close", () => gone.abort());
  const [job, pod] = [await find(session, JOBS, name), query.get("pod") ?? ""];
  if (!job.status?.tasks?.some((task) => task.name === pod))
    throw new BadRequest(404, `Job ${quote(name)} has no pod ${quote(pod)}`);
  const request = { container: query.get("container") ?? undefined, follow: true, tail: LOG_LINES };
  const reader = (await openLog(session, { job }, pod, request)).body[Symbol.asyncIterator]();
  // A silent container must not keep its connection open.
  gone.signal.addEventListener("abort", () => void reader.return?.());
  response.writeHead(200, { "content-type": "text/plain; charset=utf-8" }).flushHeaders();
  try {
    while (!gone.signal.aborted) {
      const chunk = await reader.next();
      if (chunk.done) break;
      if (!response.write(chunk.value)) await once(response, "drain", gone);
    }
    response.end();
  } finally {
    await reader.return?.();
  }
}
