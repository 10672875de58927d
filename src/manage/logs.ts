/** Opens a container's log: from its pod, or else from the archive. */
import { isTerminal } from "../api/job-status.ts";
import { defaultContainer, type Job } from "../api/job.ts";
import { PODS } from "../api/kubernetes.ts";
import { type ArchivedLog, HISTORY_GROUP, type Run, type RunLogQuery, RUNS } from "../api/run.ts";
import { messageOf } from "../api/text.ts";
import { ApiError, hasStatus } from "../kube/api-error.ts";
import type { ApiResponse } from "../kube/transport.ts";
import { archiveDown, ArchiveUnavailable, newestRun, orUnavailable } from "./archive.ts";
import type { FoundJob } from "./find-job.ts";
import type { Session } from "./session.ts";

type Body = ApiResponse["body"];

/** What a kubelet sends in place of a log, and with status 200, once the container is cleaned away. */
const KUBELET_HAS_NO_LOG =
  /^(unable to retrieve container logs for |failed to try resolving symlinks in path )[^\n]*\n?$/;

export interface LogRequest {
  readonly container?: string;
  readonly follow?: boolean;
  readonly previous?: boolean;
  readonly tail?: number;
  readonly limitBytes?: number;
  readonly insecureSkipTlsVerifyBackend?: boolean;
  /** Lets the archive leave out the lines without this text. A pod still sends them all. */
  readonly grep?: string;
}

export interface OpenedLog {
  readonly body: Body;
  /** Set if it comes from the archive. */
  readonly run?: Run;
  /** What the archive's copy lacks, and why. */
  readonly lacks?: string;
}

/** Neither the pod nor the archive has the log, and asking again will not help. */
export class LogGone extends Error {}

/** One for each time that the container ran, oldest first. */
export function archivedLogsOf({ status }: Run, pod: string, container?: string): ArchivedLog[] {
  return (status.logs ?? [])
    .filter((log) => log.pod === pod && log.container === container)
    .sort((a, b) => a.restartCount - b.restartCount);
}

export async function openArchivedLog(
  session: Session,
  run: Run,
  query: RunLogQuery,
): Promise<Body> {
  try {
    return await session.client.stream(RUNS, run.metadata, "log", { ...query });
  } catch (error) {
    if (hasStatus(error, 404)) throw new LogGone(error.message, { cause: error });
    if (hasStatus(error, 0, 500, 502, 503, 504)) throw archiveDown(session, error);
    if (!hasStatus(error, 403)) throw error;
    const message = `you may not read the archive's logs; ask for the role view, or for get on runs/log in ${HISTORY_GROUP}`;
    throw new ArchiveUnavailable("forbidden", message, error);
  }
}

function boundsOf({ previous, tail = -1, limitBytes }: LogRequest): RunLogQuery {
  return { previous, tailLines: tail < 0 ? undefined : tail, limitBytes: limitBytes || undefined };
}

async function fromArchive(
  session: Session,
  run: Run,
  pod: string,
  request: LogRequest,
): Promise<OpenedLog> {
  const { container, grep, previous } = request;
  const body = await openArchivedLog(session, run, { ...boundsOf(request), pod, container, grep });
  return { body, run, lacks: archivedLogsOf(run, pod, container).at(previous ? -2 : -1)?.message };
}

/** Rejects if the body is the kubelet's excuse. It waits for the first bytes, so the pod must have ended. */
async function unlessExcuse(body: Body): Promise<Body> {
  const reader = body[Symbol.asyncIterator]();
  let first: IteratorResult<Uint8Array | string> | undefined = await reader.next();
  const text = first.done ? "" : Buffer.from(first.value.slice(0, 1000)).toString();
  if (KUBELET_HAS_NO_LOG.test(text)) {
    await reader.return?.();
    throw new ApiError(410, text.trim());
  }
  const rest: AsyncIterator<Uint8Array | string> = {
    next: () => {
      const peeked = first;
      first = undefined;
      return peeked ? Promise.resolve(peeked) : reader.next();
    },
    return: reader.return?.bind(reader),
  };
  return { [Symbol.asyncIterator]: () => rest };
}

async function fromPod(
  { client }: Session,
  job: Job,
  pod: string,
  request: LogRequest,
): Promise<Body> {
  const { container, follow, insecureSkipTlsVerifyBackend } = request;
  const body = await client.stream(PODS, { namespace: job.metadata.namespace, name: pod }, "log", {
    container,
    follow,
    ...boundsOf(request),
    insecureSkipTLSVerifyBackend: insecureSkipTlsVerifyBackend,
  });
  return job.status?.archiveTime ? unlessExcuse(body) : body;
}

async function afterPodFailed(
  session: Session,
  { job, pod, error }: { job: Job; pod: string; error: unknown },
  request: LogRequest,
): Promise<OpenedLog> {
  const isGone = hasStatus(error, 404);
  const run =
    isTerminal(job.status) && (isGone || job.status?.archiveTime)
      ? await orUnavailable(newestRun(session, { "metadata.uid": job.metadata.uid }))
      : undefined;
  const cause = isGone ? `the pod ${pod} is gone` : messageOf(error);
  if (run instanceof ArchiveUnavailable) {
    if (run.reason !== "none")
      throw new ArchiveUnavailable(run.reason, `${cause}, and ${run.message}`, run);
  } else if (run) {
    return fromArchive(session, run, pod, request).catch((second: unknown) => {
      // The API server says better what is wrong with the request, such as a container's name.
      throw second instanceof LogGone && hasStatus(error, 400) ? error : second;
    });
  }
  throw isGone ? new LogGone(`${cause}, and its log with it`, { cause: error }) : error;
}

/** The bytes that one container of one of the Job's pods has written. */
export async function openLog(
  session: Session,
  { job, run }: FoundJob,
  pod: string,
  given: LogRequest,
): Promise<OpenedLog> {
  const request = { ...given, container: given.container ?? defaultContainer(job) };
  // A pod of that name would belong to a later Job.
  if (run) return fromArchive(session, run, pod, request);
  try {
    return { body: await fromPod(session, job, pod, request) };
  } catch (error) {
    return afterPodFailed(session, { job, pod, error }, request);
  }
}
