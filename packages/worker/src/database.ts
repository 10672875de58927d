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

/** Lends a connection to `work`, which begins and commits by itself. What it leaves open is rolled back. */
export async function withConnection<T>(
  pool: ConnectionPool,
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  const client = await pool.acquire();
  let ended = false;
  try {
    const result = await work(client);
    ended = client.getTransactionStatus() === "I";
    return result;
  } finally {
    if (!ended) await client.query("ROLLBACK").catch(() => pool.discard(client));
    pool.release(client);
  }
}

/** Commits if `work` resolves. `begin` may hold further statements. */
export function inTransaction<T>(
  pool: ConnectionPool,
  work: (client: pg.Client) => Promise<T>,
  begin = "BEGIN",
): Promise<T> {
  return withConnection(pool, async (client) => {
    await client.query(begin);
    const result = await work(client);
    // After an error that somebody swallowed, COMMIT rolls back and reports success.
    if ((await client.query("COMMIT")).command !== "COMMIT")
      throw new Error("a statement of the transaction failed, so it was rolled back");
    return result;
  });
}
