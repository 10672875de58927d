import type { ConnectionOptions } from "node:tls";
import pg from "pg";
import { parseNumber } from "./values.ts";
import { messageOf } from "../api/text.ts";
import type { Connection } from "../outbound/connections.ts";
import { beforeDeadline } from "../outbound/deadline.ts";
import { type Driver, type Poll, reading } from "./driver.ts";
import { type Target, targetOf } from "./postgresql-target.ts";
import { withinSize } from "../outbound/size-limit.ts";

/** Several, so that one slow query does not hold up the other JobConfigs of a database. */
const MAX_CONNECTIONS = 8;

const ignore = (): void => undefined;

function sslOf({ parameters }: Poll, { host, sslmode }: Target): ConnectionOptions {
  const tls = parameters.tls(host);
  // As in libpq, `require` checks the authority if one is given, and only `verify-full` the name.
  const verified = sslmode.startsWith("verify") || (sslmode === "require" && tls.ca !== undefined);
  return {
    ...tls,
    host,
    rejectUnauthorized: verified && tls.rejectUnauthorized,
    ...(sslmode !== "verify-full" && { checkServerIdentity: () => undefined }),
  };
}

class Database implements Connection {
  closed = false;
  readonly pool: pg.Pool;

  constructor({ password, ...target }: Target, ssl: ConnectionOptions | false, timeoutMs: number) {
    this.pool = new pg.Pool({
      ...target,
      ssl,
      // A function, so that an empty one does not send the library to the operator's own files.
      password: () => password,
      application_name: "tenpu",
      max: MAX_CONNECTIONS,
      connectionTimeoutMillis: timeoutMs,
      idleTimeoutMillis: 65_000,
    });
    this.pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
  }

  close(): void {
    if (!this.closed) this.pool.end().catch(ignore);
    this.closed = true;
  }

  /** If no connection can be made, the address may have changed, so the pool is given up. */
  async connect(): Promise<pg.PoolClient> {
    try {
      return await this.pool.connect();
    } catch (error) {
      if (this.pool.totalCount === 0) this.close();
      throw error;
    }
  }
}

async function open(poll: Poll, target: Target): Promise<Database> {
  const resolved = { ...target, host: await poll.guard.resolve(target.host) };
  const attempt = async (ssl: ConnectionOptions | false): Promise<Database> => {
    const database = new Database(resolved, ssl, poll.parameters.timeoutMs);
    (await database.connect()).release();
    return database;
  };
  return attempt(target.sslmode !== "disable" && sslOf(poll, target)).catch((error: unknown) => {
    if (
      ["allow", "prefer"].includes(target.sslmode) &&
      messageOf(error).includes("does not support SSL")
    )
      return attempt(false);
    throw error;
  });
}

async function query(client: pg.PoolClient, { parameters }: Poll): Promise<unknown[][]> {
  // The server gives up first, so that the cause is known and the connection stays good.
  await client.query(
    `BEGIN READ ONLY; SET LOCAL statement_timeout = ${Math.ceil(parameters.timeoutMs * 0.9)}`,
  );
  try {
    // The extended protocol takes one statement, so the text cannot end the transaction and go on.
    const request = {
      text: parameters.text("query"),
      rowMode: "array" as const,
      queryMode: "extended",
    };
    return (await client.query<unknown[]>(request)).rows;
  } catch (error) {
    // Messages of class 22 quote the data that they choked on.
    const { code = "" } = error as { code?: string };
    throw code.startsWith("22")
      ? new Error(`the query failed on its data (SQLSTATE ${code})`)
      : error;
  } finally {
    await client.query("ROLLBACK").catch(ignore);
  }
}

export const read: Driver = async (poll) => {
  const { parameters, signal } = poll;
  const target = targetOf(parameters);
  const client = await (
    await poll.share([target, parameters.tls()], () => open(poll, target))
  ).connect();
  const socket = client.connection.stream;
  const [row] = await beforeDeadline(
    signal,
    () => socket.destroy(),
    () => withinSize(socket, () => query(client, poll)),
  ).finally(() => client.release(socket.destroyed));
  const value = row?.length === 1 ? parseNumber(String(row[0])) : undefined;
  if (value !== undefined)
    return reading(
      value,
      parameters.number("targetQueryValue"),
      parameters.number("activationTargetQueryValue"),
    );
  const fault = !row
    ? "no row"
    : row.length > 1
      ? `${row.length} columns`
      : row[0] === null
        ? "NULL"
        : "no number";
  throw new Error(`the query gives ${fault}; make it give one number, as count(*) does`);
};
