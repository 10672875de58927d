/** What `tenpu doctor` says of the archive. */
import { isTerminal } from "../api/job-status.ts";
import { finishMsOf, JOBS } from "../api/job.ts";
import { HISTORY_GROUP } from "../api/run.ts";
import { messageOf, plural } from "../api/text.ts";
import { formatAge } from "../api/time.ts";
import { ArchiveUnavailable, newestRun, orUnavailable } from "./archive.ts";
import { denied } from "./permissions.ts";
import { ifAllowed, type Session } from "./session.ts";

/** An archive that keeps pace stores a Job within seconds. */
const MAX_WAIT_MS = 300_000;
const MEND = "look at the archive's pod, its log and its database";

async function backlogOf(
  { client, namespace }: Session,
  nowMs: number,
): Promise<string | undefined> {
  const waits = ((await ifAllowed(client.list(JOBS, { namespace })))?.items ?? [])
    .filter(({ status }) => isTerminal(status) && !status?.archiveTime)
    .map((job) => nowMs - finishMsOf(job));
  const longestMs = waits.reduce((a, b) => Math.max(a, b), 0);
  return longestMs > MAX_WAIT_MS
    ? `it has yet to store ${plural(waits.length, "ended Job")} of namespace ${namespace}, the oldest for ${formatAge(longestMs)}`
    : undefined;
}

/** Undefined if the cluster has none. */
export async function checkArchive(
  session: Session,
  nowMs: number,
): Promise<readonly ["ok" | "warning" | "failed" | "unknown", string] | undefined> {
  const answer = await orUnavailable(newestRun(session, {}));
  const unavailable = answer instanceof ArchiveUnavailable ? answer : undefined;
  if (unavailable?.reason === "none") return undefined;
  const backlog = await backlogOf(session, nowMs);
  if (unavailable?.reason === "down")
    return [
      "failed",
      `it is down (${messageOf(unavailable.cause)})${backlog ? `, and ${backlog}` : ""}; ${MEND}`,
    ];
  if (backlog) return ["warning", `${backlog}; ${MEND}`];
  if (unavailable) return ["unknown", unavailable.message];
  if ((await denied(session, [`get runs/log ${HISTORY_GROUP}`]))?.length)
    return ["warning", "it answers, but you may not get runs/log; the role view allows that"];
  return ["ok", `it answers, and keeps up with namespace ${session.namespace}`];
}
