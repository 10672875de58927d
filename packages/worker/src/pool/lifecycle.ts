/** The statements on a worker's own row of `worker_lifecycle`. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { inTransaction, type Queryable, run } from "../database.ts";
import { sql } from "../sql.ts";
import { beginWithIdleLimit, type Policy } from "./coordinator.ts";

export type WorkerState = "INACTIVE" | "ACTIVE" | "RETIRED" | "TERMINATING" | "TERMINATED";

export async function register(
  on: Queryable,
  id: string,
  pool: string,
  name: string,
): Promise<void> {
  await run(on, sql`INSERT INTO worker_pool (pool) VALUES (${pool}) ON CONFLICT DO NOTHING`);
  await run(
    on,
    sql`INSERT INTO worker_lifecycle (id, pool, name) VALUES (${id}, ${pool}, ${name}) ON CONFLICT DO NOTHING`,
  );
}

/** Also a heartbeat. Resolves to false if the worker has been declared dead, which is final. */
export async function touch(on: Queryable, id: string, state?: WorkerState): Promise<boolean> {
  const query = sql`UPDATE worker_lifecycle SET heartbeat_at = now(), state = coalesce(${state}, state) WHERE id = ${id} AND state <> 'TERMINATED'`;
  return Boolean((await run(on, query)).rowCount);
}

/** Workers that started together would retire together, and leave new work with nobody. */
export function retireUnlessLast(
  database: ConnectionPool,
  id: string,
  policy: Policy,
): Promise<boolean> {
  const { pool, intervalSeconds } = policy;
  const work = async (client: pg.Client): Promise<boolean> => {
    await run(client, sql`SELECT FROM worker_pool WHERE pool = ${pool} FOR UPDATE`);
    const others = sql`SELECT FROM worker_lifecycle WHERE pool = ${pool} AND state = 'ACTIVE' AND id <> ${id}
      AND heartbeat_at > now() - make_interval(secs => ${intervalSeconds * 3})`;
    return Boolean((await run(client, others)).rowCount) && touch(client, id, "RETIRED");
  };
  return inTransaction(database, work, beginWithIdleLimit(policy));
}
