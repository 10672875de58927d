/** The statements on `worker_queue`. An attempt is named by its work, worker and number. */
import { type Queryable, run } from "../database.ts";
import { numbersOf } from "../options.ts";
import { type Sql, sql } from "../sql.ts";

export const DEFAULT_POOL = "default";

export interface EnqueueOptions {
  /** Default: "default". */
  readonly pool?: string;
  /** Attempts before it has failed, those of dead workers included. Default: 3. */
  readonly maxAttempts?: number;
  /** Not before this time. */
  readonly runAt?: Date;
}

export interface Attempt {
  readonly id: string;
  readonly payload: unknown;
  readonly attempts: number;
  readonly worker: string;
}

/** In an array, what JSON cannot hold becomes null. */
const jsonOf = (value: unknown): string => JSON.stringify([value]).slice(1, -1);

/** Resolves to the work's ID. Given a client that is in a transaction, the work exists once that commits. */
export async function enqueue(
  on: Queryable,
  payload: unknown,
  options: EnqueueOptions = {},
): Promise<string> {
  const [{ pool = DEFAULT_POOL, runAt }, { maxAttempts }] = [
    options,
    numbersOf(options, { maxAttempts: 3 }),
  ];
  const query = sql`INSERT INTO worker_queue (pool, payload, max_attempts, run_at)
    VALUES (${pool}, ${jsonOf(payload)}, ${maxAttempts}, coalesce(${runAt}, now())) RETURNING id::text`;
  return (await run<{ id: string }>(on, query)).rows[0]?.id ?? "";
}

export async function claim(
  on: Queryable,
  pool: string,
  worker: string,
  limit: number,
): Promise<Attempt[]> {
  // The lock on the worker's row keeps it from being declared dead around this claim.
  const query = sql`WITH me AS (SELECT FROM worker_lifecycle WHERE id = ${worker} AND state = 'ACTIVE' FOR SHARE),
    next AS MATERIALIZED (SELECT id FROM worker_queue
      WHERE pool = ${pool} AND state = 'queued' AND run_at <= now() AND EXISTS (SELECT FROM me)
      ORDER BY run_at, id LIMIT ${limit} FOR UPDATE SKIP LOCKED)
    UPDATE worker_queue q SET state = 'running', worker = ${worker}, attempts = attempts + 1
    FROM next WHERE q.id = next.id RETURNING q.id::text, payload, attempts, worker`;
  return (await run<Attempt>(on, query)).rows;
}

export async function heldBy(on: Queryable, pool: string, worker: string): Promise<Attempt[]> {
  const query = sql`SELECT id::text, payload, attempts, worker FROM worker_queue WHERE pool = ${pool} AND worker = ${worker} AND state = 'running'`;
  return (await run<Attempt>(on, query)).rows;
}

/** Milliseconds until queued work falls due, if any is yet to. */
export async function nextDueInMs(on: Queryable, pool: string): Promise<number> {
  const query = sql`SELECT extract(epoch FROM min(run_at) - now())::float8 * 1000 AS ms FROM worker_queue WHERE pool = ${pool} AND state = 'queued' AND run_at > now()`;
  return (await run<{ ms: number | null }>(on, query)).rows[0]?.ms ?? Infinity;
}

const isAttempt = ({ id, worker, attempts }: Attempt): Sql =>
  sql`id = ${id} AND worker = ${worker} AND attempts = ${attempts}`;

/** Locks the work's row, and says what became of this attempt. Undefined if the work was taken from it. */
export async function stateOf(
  on: Queryable,
  attempt: Attempt,
): Promise<"running" | "done" | undefined> {
  const query = sql`SELECT state FROM worker_queue WHERE ${isAttempt(attempt)} AND state IN ('running', 'done') FOR UPDATE`;
  return (await run<{ state: "running" | "done" }>(on, query)).rows[0]?.state;
}

export async function complete(on: Queryable, attempt: Attempt, result: unknown): Promise<void> {
  const change = sql`state = 'done', result = ${jsonOf(result)}, error = NULL, finished_at = now()`;
  await run(
    on,
    sql`UPDATE worker_queue SET ${change} WHERE ${isAttempt(attempt)} AND state = 'running'`,
  );
}

/** The update that ends an attempt without a result. */
export function requeued(error: string, delaySeconds: number): Sql {
  return sql`state = CASE WHEN attempts < max_attempts THEN 'queued' ELSE 'failed' END,
    finished_at = CASE WHEN attempts >= max_attempts THEN now() END,
    run_at = ${delaySeconds > 0 ? sql`now() + make_interval(secs => ${delaySeconds})` : sql`run_at`},
    error = ${error.replaceAll("\0", "").slice(0, 2000)}`;
}

export async function fail(
  on: Queryable,
  attempt: Attempt,
  error: string,
  delaySeconds: number,
): Promise<void> {
  await run(
    on,
    sql`UPDATE worker_queue SET ${requeued(error, delaySeconds)} WHERE ${isAttempt(attempt)} AND state = 'running'`,
  );
}
