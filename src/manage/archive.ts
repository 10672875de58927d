/** Reads the archive, which a cluster need not have. */
import { HISTORY_GROUP, MAX_RUNS_IN_PAGE, type Run, RUNS } from "../api/run.ts";
import { messageOf } from "../api/text.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { Selection } from "../kube/client.ts";
import { commandLine } from "./command-line.ts";
import type { Session } from "./session.ts";

/** Why the archive gives no answer. It never means that there are no runs. */
export class ArchiveUnavailable extends Error {
  readonly reason: "none" | "forbidden" | "down";

  constructor(reason: ArchiveUnavailable["reason"], message: string, cause?: unknown) {
    super(message, { cause });
    this.reason = reason;
  }
}

export interface ArchiveQuery extends Selection {
  readonly brief?: boolean;
  /** How many runs to ask for at a time. */
  readonly pageSize?: number;
}

/** A field selector for the fields that have a value. A character that no name has becomes `_`, which none has either. */
export function selectorOf(fields: Record<string, string | undefined>): string {
  return Object.entries(fields)
    .flatMap(([field, value]) =>
      value === undefined ? [] : `${field}=${value.replace(/[^\w.:-]/g, "_")}`,
    )
    .join(",");
}

export function archiveDown(session: Session, error: unknown): ArchiveUnavailable {
  const message = `the archive is down (${messageOf(error)}); see: ${commandLine(session, "tenpu", "doctor")}`;
  return new ArchiveUnavailable("down", message, error);
}

async function failureOf(session: Session, query: ArchiveQuery, error: unknown): Promise<unknown> {
  // The API server checks permissions first, so it also forbids an archive that is not there.
  const isAbsent =
    hasStatus(error, 404) ||
    (hasStatus(error, 403) && !(await session.client.serves(RUNS).catch(() => true)));
  if (isAbsent) return new ArchiveUnavailable("none", "this cluster has no archive", error);
  if (hasStatus(error, 0, 500, 502, 503, 504)) return archiveDown(session, error);
  if (!hasStatus(error, 403)) return error;
  const where = query.namespace ? `namespace ${query.namespace}` : "all namespaces";
  const message = `you may not read the archive in ${where}; ask for the role view, or for get and list on runs.${HISTORY_GROUP}`;
  return new ArchiveUnavailable("forbidden", message, error);
}

/** The one that ended last comes first. A page is read when it is needed. Throws ArchiveUnavailable. */
export async function* archivedRuns(session: Session, query: ArchiveQuery): AsyncGenerator<Run> {
  const { pageSize = MAX_RUNS_IN_PAGE, ...rest } = query;
  const limit = Math.min(pageSize, MAX_RUNS_IN_PAGE);
  let token: string | undefined;
  do {
    const page = await session.client
      .page(RUNS, { ...rest, limit, continue: token })
      .catch(async (error: unknown) => {
        throw await failureOf(session, query, error);
      });
    yield* page.items;
    token = page.continue;
  } while (token);
}

/** The newest run of the session's namespace with these fields. Rejects with ArchiveUnavailable. */
export async function newestRun(
  session: Session,
  fields: Record<string, string | undefined>,
): Promise<Run | undefined> {
  const query = { namespace: session.namespace, fieldSelector: selectorOf(fields), pageSize: 1 };
  for await (const run of archivedRuns(session, query)) return run;
  return undefined;
}

/** For a caller that goes on without the archive. */
export function orUnavailable<T>(read: Promise<T>): Promise<T | ArchiveUnavailable> {
  return read.catch((error: unknown) => {
    if (error instanceof ArchiveUnavailable) return error;
    throw error;
  });
}
