/**
 * Retention. Runs and logs lie in one partition for each period, and an old period is dropped
 * whole: that frees its space at once, and leaves no dead rows to slow the rest.
 */
import type pg from "pg";
import type { Clock } from "../../kube/clock.ts";
import type { Database } from "./database.ts";
import { LOCK } from "./migrations.ts";

const DAY_MS = 86_400_000;
/** Each costs every query some planning, so there are about this many whatever the retention. */
const PERIODS = 15;
const TABLES = ["archive_runs", "archive_logs"];

interface Period {
  readonly start: Date;
  readonly end: Date;
}

const ALL = `SELECT start_time AS start, end_time AS "end" FROM archive_periods`;

const partitionOf = (table: string, { start }: Period): string =>
  `${table}_${start.toISOString().slice(0, 10).replaceAll("-", "")}`;

const covers = ({ start, end }: Period, ms: number): boolean => +start <= ms && ms < +end;

export class Periods {
  readonly #database: Database;
  readonly #clock: Clock;
  readonly #retentionDays: number;
  #known: readonly Period[] = [];

  constructor(database: Database, clock: Clock, retentionDays: number) {
    this.#database = database;
    this.#clock = clock;
    this.#retentionDays = retentionDays;
  }

  /** What ended before this is no longer shown, though its period may not have been dropped yet. */
  get keptSinceMs(): number {
    return this.#clock.nowMs() - this.#retentionDays * DAY_MS;
  }

  /** Runs `write` once there are partitions for these times. */
  async writeAt<T>(timesMs: readonly number[], write: () => Promise<T>): Promise<T> {
    try {
      for (const ms of timesMs)
        if (!this.#known.some((period) => covers(period, ms)))
          this.#known = await this.#database.alter((client) => this.#add(client, ms));
      return await write();
    } catch (error) {
      // The database may have been restored from a backup that lacks some.
      this.#known = [];
      throw error;
    }
  }

  /** Resolves to how many periods it dropped. */
  async dropExpired(): Promise<number> {
    const expired = await this.#database.query<Period>(`${ALL} WHERE end_time <= $1`, [
      new Date(this.keptSinceMs),
    ]);
    for (const period of expired)
      await this.#database.alter(async (client) => {
        await client.query(LOCK);
        await client.query(
          `DROP TABLE IF EXISTS ${TABLES.map((table) => partitionOf(table, period)).join(", ")}`,
        );
        await client.query("DELETE FROM archive_periods WHERE start_time = $1", [period.start]);
      });
    return expired.length;
  }

  async #add(client: pg.Client, ms: number): Promise<Period[]> {
    await client.query(LOCK);
    const { rows: periods } = await client.query<Period>(ALL);
    if (periods.some((period) => covers(period, ms))) return periods;
    const lengthMs = Math.ceil(this.#retentionDays / PERIODS) * DAY_MS;
    const alignedMs = Math.floor(ms / lengthMs) * lengthMs;
    // Its neighbours have another length if the retention has been changed.
    const edges = periods.flatMap(({ start, end }) => [+start, +end]);
    const period = {
      start: new Date(Math.max(alignedMs, ...edges.filter((edge) => edge <= ms))),
      end: new Date(Math.min(alignedMs + lengthMs, ...edges.filter((edge) => edge > ms))),
    };
    // Unlike PARTITION OF, ATTACH PARTITION does not wait for readers.
    for (const table of TABLES)
      await client.query(`CREATE TABLE ${partitionOf(table, period)} (LIKE ${table} INCLUDING STORAGE);
        ALTER TABLE ${table} ATTACH PARTITION ${partitionOf(table, period)}
        FOR VALUES FROM ('${period.start.toISOString()}') TO ('${period.end.toISOString()}')`);
    await client.query("INSERT INTO archive_periods VALUES ($1, $2)", [period.start, period.end]);
    return [...periods, period];
  }
}
