/** Statements and transactions. */
import type pg from "pg";
import { connectorOf, type Database } from "./connection/connector.ts";
import { ConnectionPool } from "./connection/pool.ts";
import { Sql } from "./sql.ts";

export type { Database };

/** A `pg` client or pool, or a handler's transaction. */
export interface Queryable {
  query(text: string, values?: unknown[]): Promise<pg.QueryResult>;
}

export function openPool(
  database: Database,
  max: number,
  forced?: pg.ClientConfig,
): ConnectionPool {
  return new ConnectionPool(connectorOf(database, forced), max);
}

export async function run<Row extends pg.QueryResultRow>(
  on: Queryable,
  query: string | Sql,
  given?: unknown[],
): Promise<pg.QueryResult<Row>> {
  const { text, values } = query instanceof Sql ? query.toQuery() : { text: query, values: given };
  return (await on.query(text, values)) as pg.QueryResult<Row>;
}

/** Commits if `work` resolves. `begin` may hold further statements. */
export async function inTransaction<T>(
  pool: ConnectionPool,
  work: (client: pg.Client) => Promise<T>,
  begin = "BEGIN",
): Promise<T> {
  const client = await pool.acquire();
  try {
    await client.query(begin);
    const result = await work(client);
    // After an error that somebody swallowed, COMMIT rolls back and reports success.
    if ((await client.query("COMMIT")).command !== "COMMIT")
      throw new Error("a statement of the transaction failed, so it was rolled back");
    return result;
  } catch (error) {
    await client.query("ROLLBACK").catch(() => pool.discard(client));
    throw error;
  } finally {
    pool.release(client);
  }
}
