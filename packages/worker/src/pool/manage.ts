/** Lists, cancels, retries and deletes work. Each change resolves to how many pieces it applied to. */
import type { Queryable } from "../database.ts";
import { numbersOf } from "../options.ts";
import { type Sql, sql } from "../sql.ts";
import { runForCaller } from "./caller.ts";
import {
  checkId,
  conditionOf,
  WORK_STATES,
  type WorkSelection,
  type WorkState,
} from "./selection.ts";

export interface StoredWork<Payload = unknown> {
  readonly id: string;
  readonly pool: string;
  readonly key: string | null;
  readonly state: WorkState;
  readonly payload: Payload;
  readonly priority: number;
  readonly timeoutSeconds: number | null;
  readonly attempts: number;
  readonly maxAttempts: number;
  readonly runAt: Date;
  readonly finishedAt: Date | null;
  readonly result: unknown;
  /** Why the last attempt failed or, for work that is done, why its result could not be stored. */
  readonly error: string | null;
}

export interface ListOptions extends WorkSelection {
  /** Default: 100. */
  readonly limit?: number;
  /** The last ID of the page before. */
  readonly after?: string;
}

async function changed(on: Queryable, statement: Sql): Promise<number> {
  return (await runForCaller(on, statement)).rowCount ?? 0;
}

/** In the order in which it was enqueued. */
export async function listWork<Payload = unknown>(
  on: Queryable,
  options: ListOptions = {},
): Promise<StoredWork<Payload>[]> {
  if (typeof options !== "object" || Array.isArray(options))
    throw new TypeError('say which work is meant, such as { id } or { state: "failed" }');
  const { limit: givenLimit, after = "0", ...selection } = options;
  const { limit } = numbersOf({ limit: givenLimit }, { limit: 100 });
  checkId("after", after);
  const selected = conditionOf(selection, { allowed: WORK_STATES, usual: WORK_STATES });
  const query = sql`SELECT id::text, pool, key, state, payload, priority, timeout_seconds AS "timeoutSeconds", attempts,
      max_attempts AS "maxAttempts", run_at AS "runAt", finished_at AS "finishedAt", result, error
    FROM worker_queue q WHERE ${selected} AND id > ${after} ORDER BY q.id LIMIT ${limit}`;
  return (await runForCaller<StoredWork<Payload>>(on, query)).rows;
}

/** Queued work does not start. Running work has its signal aborted, and its result is refused. */
export async function cancelWork(on: Queryable, selection: WorkSelection): Promise<number> {
  const unfinished = ["queued", "running"] as const;
  const selected = conditionOf(selection, { allowed: unfinished, usual: unfinished });
  return changed(
    on,
    sql`UPDATE worker_queue SET state = 'cancelled', finished_at = now() WHERE ${selected}`,
  );
}

/**
 * Queues failed work again, or cancelled work if `state` or `id` names it, with at least `attempts`
 * (default: 1) to go. Work is left as it is if other work is about to run under its key.
 */
export async function retryWork(
  on: Queryable,
  selection: WorkSelection,
  options: { readonly attempts?: number } = {},
): Promise<number> {
  const { attempts } = numbersOf(options, { attempts: 1 });
  const selected = conditionOf(selection, { allowed: ["failed", "cancelled"], usual: ["failed"] });
  const keyIsTaken = sql`EXISTS (SELECT FROM worker_queue o WHERE o.pool = q.pool AND o.key = q.key AND o.state IN ('queued', 'running'))`;
  const latestOfEachKey = sql`SELECT max(id) FROM worker_queue q WHERE ${selected} AND NOT ${keyIsTaken}
    GROUP BY pool, key, CASE WHEN key IS NULL THEN id END`;
  // The count goes on, since its number is what tells an attempt from an earlier one that still runs.
  return changed(
    on,
    sql`UPDATE worker_queue SET state = 'queued', run_at = now(), finished_at = NULL,
        max_attempts = greatest(max_attempts, attempts + ${attempts})
      WHERE id IN (${latestOfEachKey}) AND ${selected}`,
  );
}

/** Deletes failed work, or done or cancelled work if `state` or `id` names it. */
export async function purgeWork(on: Queryable, selection: WorkSelection): Promise<number> {
  const selected = conditionOf(selection, {
    allowed: ["failed", "cancelled", "done"],
    usual: ["failed"],
  });
  return changed(on, sql`DELETE FROM worker_queue WHERE ${selected}`);
}
