/** Connections, and what to make of their failures. */
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { Sql } from "./sql.ts";

/** A connection URL, or the options of `pg`. */
export type Database = string | pg.ClientConfig;

/** A `pg` client or pool, or a handler's transaction. */
export interface Queryable {
  query(text: string, values?: unknown[]): Promise<pg.QueryResult>;
}

/** Valid until its handler has ended. Do not commit it or roll it back. */
export interface Transaction {
  query<Row extends pg.QueryResultRow = Record<string, unknown>>(
    query: string | Sql,
    values?: unknown[],
  ): Promise<pg.QueryResult<Row>>;
}

const ignore = (): void => undefined;

export function configOf(database: Database): pg.ClientConfig {
  // `pg` would take an unset variable for a database on this host.
  if (!database)
    throw new TypeError(
      "database is required; give a URL such as postgresql://user:password@host/name",
    );
  const given = typeof database === "string" ? { connectionString: database } : database;
  return {
    application_name: "tenpu-worker",
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    connectionTimeoutMillis: 10_000,
    ...given,
  };
}

export function openPool(database: Database, max: number): pg.Pool {
  return new pg.Pool({ ...configOf(database), max })
    .on("error", ignore)
    .on("connect", (client) => client.on("error", ignore));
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
  pool: pg.Pool,
  work: (client: pg.PoolClient) => Promise<T>,
  begin = "BEGIN",
): Promise<T> {
  const client = await pool.connect();
  let broken = false;
  try {
    await client.query(begin);
    const result = await work(client);
    // After an error that somebody swallowed, COMMIT rolls back and reports success.
    if ((await client.query("COMMIT")).command !== "COMMIT")
      throw new Error("a statement of the transaction failed, so it was rolled back");
    return result;
  } catch (error) {
    await client.query("ROLLBACK").catch(() => (broken = true));
    throw error;
  } finally {
    client.release(broken);
  }
}

export function codeOf(error: unknown): string {
  const { code } = (error ?? {}) as { code?: unknown };
  return typeof code === "string" ? code : "";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message || codeOf(error) : String(error);
}

/** For an error of the database: a lost connection, a server that is starting or full, or a deadlock. */
export function isTransient(error: unknown): boolean {
  if (error instanceof pg.DatabaseError)
    return /^(08(?!P01)|57P0[1235]|40001|40P01|53300|25P03)/.test(codeOf(error));
  return (
    /^E(CONN|PIPE|TIMEDOUT|AI_AGAIN|NOTFOUND|HOSTUNREACH|NETUNREACH)/.test(codeOf(error)) ||
    /^(Connection terminated|Client has encountered|Query read timeout|timeout e)/.test(
      messageOf(error),
    )
  );
}

export function backoffMs(failures: number): number {
  return Math.min(2000, 50 * 2 ** failures) * (0.5 + Math.random() / 2);
}

/** Resolves after the delay, or as soon as `signal` aborts. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(ignore);
}

/** Repeats `work` through transient errors, for up to `patienceMs` and until `signal` aborts. */
export async function persistently<T>(
  work: () => Promise<T>,
  patienceMs: number,
  signal?: AbortSignal,
): Promise<T> {
  for (let [failures, untilMs] = [0, Infinity]; ; failures++) {
    try {
      return await work();
    } catch (error) {
      untilMs = Math.min(untilMs, performance.now() + patienceMs);
      if (!isTransient(error) || performance.now() >= untilMs || signal?.aborted) throw error;
      await pause(backoffMs(failures), signal);
    }
  }
}
