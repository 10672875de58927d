/** The connections to PostgreSQL, and whether it answers. */
import type pg from "pg";
import type { ConnectionPool } from "../../../packages/worker/src/connection/pool.ts";
import { inTransaction, openPool, run } from "../../../packages/worker/src/database.ts";
import { messageOf } from "../../api/text.ts";
import { sleep } from "../../kube/clock.ts";
import type { Runtime } from "../../kube/runtime.ts";
import { migrate } from "./migrations.ts";

const CHECK_MS = 2000;
/** For writing, and as many for reading, so that no reader can hold up the collector. */
const CONNECTIONS = 4;
const READ_TIMEOUT = "20s";

export class Database {
  /** Whether it answered lately, and has the tables. */
  up = false;
  readonly #writers: ConnectionPool;
  readonly #readers: ConnectionPool;
  readonly #runtime: Runtime;

  /** Throws if the URL cannot be read. */
  constructor(url: string, runtime: Runtime) {
    const forced = { application_name: "tenpu-archive", query_timeout: 60_000 };
    this.#writers = openPool(url, CONNECTIONS, forced);
    this.#readers = openPool(url, CONNECTIONS, forced);
    this.#runtime = runtime;
  }

  async query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    return (await run<Row>(this.#writers, text, values)).rows;
  }

  /** It gives way to a long transaction such as a backup, since everybody else would wait behind it. */
  alter<T>(work: (client: pg.Client) => Promise<T>): Promise<T> {
    return inTransaction(this.#writers, work, "BEGIN; SET LOCAL lock_timeout = '250ms'");
  }

  /** For a user's query. `settings` are statements that set the planner's options. */
  read<Row extends pg.QueryResultRow>(
    text: string,
    values: unknown[],
    settings = "",
  ): Promise<Row[]> {
    const begin = `BEGIN READ ONLY; SET LOCAL statement_timeout = '${READ_TIMEOUT}'; SET LOCAL jit = off; ${settings}`;
    return inTransaction(
      this.#readers,
      async (client) => (await run<Row>(client, text, values)).rows,
      begin,
    );
  }

  /** Migrates whenever it comes back, since it may have been replaced by an empty one or a backup. */
  async check(): Promise<void> {
    try {
      if (this.up) await this.query("SELECT FROM archive_migrations");
      else await inTransaction(this.#writers, migrate);
      this.up = true;
    } catch (error) {
      this.up = false;
      throw error;
    }
  }

  /** Keeps `up` current until `signal` aborts. */
  async monitor(signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#runtime;
    for (let said: string | undefined; !signal.aborted;) {
      const problem = await this.check().then(
        () => "",
        (error: unknown) => messageOf(error) || "it cannot be reached",
      );
      if (problem && problem !== said) log.warn(`cannot use the archive's database: ${problem}`);
      else if (problem !== said) log.info("the archive's database is ready");
      said = problem;
      await sleep(clock, CHECK_MS, signal);
    }
  }

  close(): void {
    this.#writers.close();
    this.#readers.close();
  }
}
