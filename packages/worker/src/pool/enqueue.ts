/** Adds work. */
import type { Queryable } from "../database.ts";
import { numbersOf, optionalNumberOf } from "../options.ts";
import { identifier, joined, type Sql, sql } from "../sql.ts";
import { runForCaller } from "./caller.ts";
import { jsonOf } from "./json.ts";
import { checkKey, DEFAULT_POOL } from "./selection.ts";

export interface EnqueueOptions {
  /** Default: "default". */
  readonly pool?: string;
  /** Attempts before it has failed, those of dead workers included. Default: 3. */
  readonly maxAttempts?: number;
  /** Not before this time. */
  readonly runAt?: Date;
  /** Of the work that is due, that with the highest starts first. Default: 0. */
  readonly priority?: number;
  /** An attempt that takes longer has failed. Default: the worker's `timeoutSeconds`. */
  readonly timeoutSeconds?: number;
  /** Only one piece of a pool's queued and running work has this key. */
  readonly key?: string;
  /**
   * What to do when work has the key already. "keep" adds nothing. "replace" gives queued work this
   * payload and these options, and takes the key from running work for a new piece. Default: "keep".
   */
  readonly onDuplicate?: "keep" | "replace";
}

const MAX_PRIORITY = 2 ** 31 - 1;

// Either update locks the work, so that it cannot start before the caller's transaction commits,
// and sets its state, so that the commit wakes the workers.
const ON_DUPLICATE = {
  keep: sql`state = q.state`,
  replace: sql`state = q.state, payload = excluded.payload, run_at = excluded.run_at, priority = excluded.priority,
    timeout_seconds = excluded.timeout_seconds, max_attempts = q.attempts + excluded.max_attempts, error = NULL
    WHERE q.state = 'queued'`,
};

/** Throws before any statement is sent, since a failed one would end the caller's transaction. */
function columnsOf(payload: unknown, options: EnqueueOptions): [string, unknown][] {
  const { pool = DEFAULT_POOL, runAt, priority, key, onDuplicate } = options;
  const json = jsonOf(payload);
  if ("fault" in json)
    throw new TypeError(`the payload cannot be stored as JSON: ${json.fault}; convert that value`);
  if (runAt instanceof Date && Number.isNaN(runAt.getTime()))
    throw new TypeError("runAt must be a valid Date");
  if (priority !== undefined && !(Number.isInteger(priority) && Math.abs(priority) <= MAX_PRIORITY))
    throw new TypeError(`priority must be a whole number from -${MAX_PRIORITY} to ${MAX_PRIORITY}`);
  if (key !== undefined) checkKey(key);
  if (onDuplicate !== undefined && !(key && Object.hasOwn(ON_DUPLICATE, onDuplicate)))
    throw new TypeError('onDuplicate must be "keep" or "replace", and needs a key');
  // Only those that are given, so that work without the later options fits the first tables.
  return Object.entries<unknown>({
    pool,
    payload: json.text,
    max_attempts: numbersOf(options, { maxAttempts: 3 }).maxAttempts,
    run_at: runAt ?? undefined,
    priority,
    timeout_seconds: optionalNumberOf(options, "timeoutSeconds"),
    key,
  }).filter(([, value]) => value !== undefined);
}

/**
 * Resolves to the ID of the new work, or of the work that has its key. Given a client that is in a
 * transaction, the work exists once that commits.
 */
export async function enqueue(
  on: Queryable,
  payload: unknown,
  options: EnqueueOptions = {},
): Promise<string> {
  const { pool = DEFAULT_POOL, key, onDuplicate = "keep" } = options;
  const columns = columnsOf(payload, options);
  const listOf = (part: (column: [string, unknown]) => Sql): Sql => joined(columns.map(part), ", ");
  const onConflict = key
    ? sql`ON CONFLICT (pool, key) WHERE key IS NOT NULL AND state IN ('queued', 'running') DO UPDATE SET ${ON_DUPLICATE[onDuplicate]}`
    : sql``;
  const insert = sql`INSERT INTO worker_queue AS q (${listOf(([name]) => identifier(name))})
    VALUES (${listOf(([, value]) => sql`${value}`)}) ${onConflict} RETURNING id::text`;
  for (;;) {
    const [row] = (await runForCaller<{ id: string }>(on, insert)).rows;
    if (row || onDuplicate === "keep") return row?.id ?? "";
    await runForCaller(
      on,
      sql`UPDATE worker_queue SET key = NULL WHERE pool = ${pool} AND key = ${key} AND state = 'running'`,
    );
  }
}
