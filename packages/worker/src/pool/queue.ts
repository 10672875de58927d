/** A worker's statements on `worker_queue`. An attempt is named by its work, worker and number. */
import { type Queryable, run } from "../database.ts";
import { codeOf } from "../errors.ts";
import { type Sql, sql } from "../sql.ts";

export interface Attempt {
  readonly id: string;
  readonly payload: unknown;
  readonly attempts: number;
  readonly worker: string;
  readonly timeoutSeconds: number | null;
}

/** Of work that is done: its result as JSON, or why there is none. */
export interface Outcome {
  readonly result: string | null;
  readonly error: string | null;
}

const ATTEMPT = sql`q.id::text, payload, attempts, worker, timeout_seconds AS "timeoutSeconds"`;
const MAX_ERROR_LENGTH = 2000;
/** The database's encoding lacks a character. */
const UNTRANSLATABLE = "22P05";

/** In the order in which they should start. */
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
      ORDER BY priority DESC, run_at, id LIMIT ${limit} FOR UPDATE SKIP LOCKED),
    claimed AS (UPDATE worker_queue q SET state = 'running', worker = ${worker}, attempts = attempts + 1
      FROM next WHERE q.id = next.id RETURNING q.*)
    SELECT ${ATTEMPT} FROM claimed q ORDER BY priority DESC, run_at, q.id`;
  return (await run<Attempt>(on, query)).rows;
}

export async function heldBy(on: Queryable, pool: string, worker: string): Promise<Attempt[]> {
  const query = sql`SELECT ${ATTEMPT} FROM worker_queue q WHERE pool = ${pool} AND worker = ${worker} AND state = 'running'`;
  return (await run<Attempt>(on, query)).rows;
}

/** Milliseconds until queued work falls due, if any is yet to. */
export async function nextDueInMs(on: Queryable, pool: string): Promise<number> {
  const query = sql`SELECT extract(epoch FROM min(run_at) - now())::float8 * 1000 AS ms FROM worker_queue WHERE pool = ${pool} AND state = 'queued' AND run_at > now()`;
  return (await run<{ ms: number | null }>(on, query)).rows[0]?.ms ?? Infinity;
}

/** Which of one worker's attempts are neither running nor done. */
export async function takenAway(
  on: Queryable,
  held: readonly Attempt[],
): Promise<{ index: number; cancelled: boolean | null }[]> {
  if (held.length === 0) return [];
  const [ids, numbers] = [held.map(({ id }) => id), held.map(({ attempts }) => attempts)];
  const query = sql`SELECT h.place::int - 1 AS index, q.state = 'cancelled' AS cancelled
    FROM unnest(${ids}::bigint[], ${numbers}::int[]) WITH ORDINALITY h (id, attempts, place) LEFT JOIN worker_queue q USING (id)
    WHERE (q.attempts = h.attempts AND q.worker = ${held[0]?.worker} AND q.state IN ('running', 'done')) IS NOT TRUE`;
  return (await run<{ index: number; cancelled: boolean | null }>(on, query)).rows;
}

const isAttempt = ({ id, worker, attempts }: Attempt, state: "running" | "done"): Sql =>
  sql`id = ${id} AND worker = ${worker} AND attempts = ${attempts} AND state = ${state}`;

export async function isDone(on: Queryable, attempt: Attempt): Promise<boolean> {
  const query = sql`SELECT FROM worker_queue WHERE ${isAttempt(attempt, "done")}`;
  return Boolean((await run(on, query)).rowCount);
}

function storable(error: string): string {
  return error.replaceAll("\0", "").slice(0, MAX_ERROR_LENGTH);
}

function outcomeOf({ result, error }: Outcome): Sql {
  return sql`result = ${result}, error = ${error && storable(error)}`;
}

/** Resolves to false if this attempt is no longer running. */
export async function markDone(
  on: Queryable,
  attempt: Attempt,
  outcome: Outcome,
): Promise<boolean> {
  const query = sql`UPDATE worker_queue SET state = 'done', finished_at = now(), ${outcomeOf(outcome)} WHERE ${isAttempt(attempt, "running")}`;
  return Boolean((await run(on, query)).rowCount);
}

/** For the transaction that has marked the work as done. */
export async function setOutcome(on: Queryable, attempt: Attempt, outcome: Outcome): Promise<void> {
  await run(
    on,
    sql`UPDATE worker_queue SET ${outcomeOf(outcome)} WHERE ${isAttempt(attempt, "done")}`,
  );
}

/** The update that ends an attempt without a result. */
export function requeued(error: string, delaySeconds: number): Sql {
  return sql`state = CASE WHEN attempts < max_attempts THEN 'queued' ELSE 'failed' END,
    finished_at = CASE WHEN attempts >= max_attempts THEN now() END,
    run_at = ${delaySeconds > 0 ? sql`now() + make_interval(secs => ${delaySeconds})` : sql`run_at`},
    error = ${storable(error)}`;
}

export async function fail(
  on: Queryable,
  attempt: Attempt,
  error: string,
  delaySeconds: number,
): Promise<void> {
  const failWith = (text: string): Promise<unknown> =>
    run(
      on,
      sql`UPDATE worker_queue SET ${requeued(text, delaySeconds)} WHERE ${isAttempt(attempt, "running")}`,
    );
  await failWith(error).catch((refusal: unknown) => {
    if (codeOf(refusal) !== UNTRANSLATABLE) throw refusal;
    return failWith(error.replace(/\P{ASCII}/gu, "?"));
  });
}
