/** What one elected worker does for its whole pool. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { inTransaction, type Queryable, run } from "../database.ts";
import { type Sql, sql } from "../sql.ts";
import { requeued } from "./queue.ts";

export interface Policy {
  readonly pool: string;
  readonly capacity: number;
  readonly minActive: number;
  readonly countQueued: boolean;
  readonly intervalSeconds: number;
  readonly deadAfterSeconds: number;
  readonly keepDays: number;
}

export interface Load {
  readonly running: number;
  readonly onRetired: number;
  readonly queued: number;
  readonly retired: number;
}

/** One worker more than the work fills, so that new work always finds room. */
export function desiredPodCount(
  load: Load,
  { capacity, minActive, countQueued }: Pick<Policy, "capacity" | "minActive" | "countQueued">,
): number {
  const work = load.running - load.onRetired + (countQueued ? load.queued : 0);
  return Math.max(Math.floor(work / capacity) + 1, minActive) + load.retired;
}

/**
 * After an outage every heartbeat is old, so a silence counts only while some coordinator had the
 * database. The sum is kept in the silent worker's row, since no one coordinator may live to see it all.
 */
async function declareDead(on: Queryable, policy: Policy, connectedSeconds: number): Promise<void> {
  const { pool, intervalSeconds, deadAfterSeconds } = policy;
  const silentFor = (seconds: number): Sql =>
    sql`pool = ${pool} AND state <> 'TERMINATED' AND heartbeat_at < now() - make_interval(secs => ${seconds})`;
  const earlier = sql`CASE WHEN silence_counted_at > heartbeat_at THEN silent_seconds ELSE 0 END`;
  const since = sql`extract(epoch FROM now() - greatest(silence_counted_at, heartbeat_at))::float8`;
  const { rowCount } = await run(
    on,
    sql`UPDATE worker_lifecycle SET silent_seconds = ${earlier} + least(${since}, ${connectedSeconds}), silence_counted_at = now()
      WHERE ${silentFor(1.5 * intervalSeconds)}`,
  );
  if (!rowCount) return;
  await run(
    on,
    sql`UPDATE worker_lifecycle SET state = 'TERMINATED' WHERE ${silentFor(deadAfterSeconds)} AND silent_seconds >= ${deadAfterSeconds}`,
  );
}

async function requeueOrphans(on: Queryable, { pool }: Policy): Promise<void> {
  const alive = sql`SELECT FROM worker_lifecycle w WHERE w.id = q.worker AND w.state <> 'TERMINATED'`;
  // A row that a stalled worker has locked must not hold up the round.
  const orphans = sql`SELECT id FROM worker_queue q WHERE pool = ${pool} AND state = 'running' AND NOT EXISTS (${alive}) FOR UPDATE SKIP LOCKED`;
  await run(
    on,
    sql`UPDATE worker_queue SET ${requeued("its worker died", 0)} WHERE id IN (${orphans})`,
  );
}

async function deleteOld(on: Queryable, { pool, keepDays }: Policy): Promise<void> {
  const old = sql`now() - make_interval(days => ${keepDays})`;
  // Each state has an index of its own, and a condition on both would read the whole table.
  for (const state of ["done", "cancelled"]) {
    const ended = sql`SELECT id FROM worker_queue WHERE pool = ${pool} AND state = ${state} AND finished_at < ${old}
      ORDER BY finished_at LIMIT 10000 FOR UPDATE SKIP LOCKED`;
    await run(on, sql`DELETE FROM worker_queue WHERE id = ANY(ARRAY(${ended}))`);
  }
  await run(
    on,
    sql`DELETE FROM worker_lifecycle WHERE pool = ${pool} AND state = 'TERMINATED' AND heartbeat_at < ${old}`,
  );
}

async function loadOf(on: Queryable, { pool, countQueued }: Policy): Promise<Load> {
  const retired = sql`SELECT id FROM worker_lifecycle WHERE pool = ${pool} AND state = 'RETIRED'`;
  const queued = sql`SELECT count(*) FROM worker_queue WHERE ${countQueued} AND pool = ${pool} AND state = 'queued' AND run_at <= now()`;
  const query = sql`SELECT count(*)::int AS running, (count(*) FILTER (WHERE worker IN (${retired})))::int AS "onRetired",
      (${queued})::int AS queued, (SELECT count(*) FROM (${retired}) r)::int AS retired
    FROM worker_queue WHERE pool = ${pool} AND state = 'running'`;
  return (
    (await run<Load>(on, query)).rows[0] ?? { running: 0, onRetired: 0, queued: 0, retired: 0 }
  );
}

/** For the transactions that lock a row which others need: a worker that freezes in one is cut off. */
export function beginWithIdleLimit({ deadAfterSeconds }: Pick<Policy, "deadAfterSeconds">): string {
  return `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = ${Math.ceil(deadAfterSeconds * 1000)}`;
}

/**
 * One round, if this worker is the coordinator or the last one has missed two.
 * `connectedSeconds` is how long its own heartbeats have got through without a gap.
 */
export function coordinate(
  database: ConnectionPool,
  worker: string,
  policy: Policy,
  connectedSeconds: number,
): Promise<void> {
  const { pool, intervalSeconds } = policy;
  const round = async (client: pg.Client): Promise<void> => {
    const vacant = sql`coordinated_at < now() - make_interval(secs => ${intervalSeconds * 2.5})`;
    const lead = sql`SELECT FROM worker_pool WHERE pool = ${pool} AND (coordinator = ${worker} OR ${vacant}) FOR UPDATE SKIP LOCKED`;
    if (!(await run(client, lead)).rowCount) return;
    await declareDead(client, policy, connectedSeconds);
    await requeueOrphans(client, policy);
    await deleteOld(client, policy);
    const count = desiredPodCount(await loadOf(client, policy), policy);
    await run(
      client,
      sql`UPDATE worker_pool SET desired_pod_count = ${count}, coordinator = ${worker}, coordinated_at = now() WHERE pool = ${pool}`,
    );
  };
  return inTransaction(database, round, beginWithIdleLimit(policy));
}

export async function resign(on: Queryable, pool: string, worker: string): Promise<void> {
  await run(
    on,
    sql`UPDATE worker_pool SET coordinator = NULL, coordinated_at = '-infinity' WHERE pool = ${pool} AND coordinator = ${worker}`,
  );
}
