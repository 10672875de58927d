/** Statements and transactions. */
import pg from "pg";
import { ConnectionPool } from "./connection/pool.ts";
import { Sql } from "./sql.ts";

/** A connection string as `psql` takes it, or the options of `pg`. */
export type Database = string | pg.ClientConfig;

/** A `pg` client or pool, or a handler's transaction. */
export interface Queryable {
  query(text: string, values?: unknown[]): Promise<pg.QueryResult>;
}

export function connectorOf(database: Database, queryTimeoutMs?: number): () => Promise<pg.Client> {
  // `pg` would take an unset variable for a database on this host.
  if (!database)
    throw new TypeError(
      "database is required; give a URL such as postgresql://user:password@host/name",
    );
  const given = typeof database === "string" ? { connectionString: database } : database;
  return async () => {
    const client = new pg.Client({
      application_name: "tenpu-worker",
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      connectionTimeoutMillis: 10_000,
      ...given,
      ...(queryTimeoutMs && { query_timeout: queryTimeoutMs }),
    }).on("error", () => undefined);
    await client.connect();
    return client;
  };
}

export function openPool(database: Database, max: number, queryTimeoutMs?: number): ConnectionPool {
  return new ConnectionPool(connectorOf(database, queryTimeoutMs), max);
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
