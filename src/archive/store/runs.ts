import type { Run } from "../../api/run.ts";
import type { Database } from "./database.ts";
import type { Periods } from "./periods.ts";
import { type RunQuery, sqlOf } from "./run-query.ts";
import { BRIEF_COLUMNS, rowOf, type RunRow } from "./run-row.ts";

const COLUMNS = [...BRIEF_COLUMNS.split(/,\s*/), "details"] as (keyof RunRow)[];

export class RunStore {
  readonly #database: Database;
  readonly #periods: Periods;

  constructor(database: Database, periods: Periods) {
    this.#database = database;
    this.#periods = periods;
  }

  /**
   * Passes over a run that is stored already, or is past retention. Takes up to 1,000.
   * Resolves to how many it added.
   */
  async add(runs: readonly Run[], namespaceUid: string): Promise<number> {
    const { keptSinceMs } = this.#periods;
    const rows = runs
      .map((run) => rowOf(run, namespaceUid))
      .filter((row) => +row.finish_time >= keptSinceMs);
    if (rows.length === 0) return 0;
    const taken = await this.#database.query<{ name: string }>(
      "SELECT name FROM archive_runs WHERE name = ANY($1) AND namespace_uid = $2 AND namespace || '' = $3",
      // The `|| ''` keeps the planner off the indexes that begin with the namespace.
      [rows.map(({ name }) => name), namespaceUid, rows[0]?.namespace],
    );
    const values: unknown[] = [];
    const tuples = rows.map((given) => {
      const repeats = taken.some(({ name }) => name === given.name);
      const row = repeats ? { ...given, name: `${given.name}.${given.uid.slice(0, 8)}` } : given;
      return `(${COLUMNS.map((column) => `$${values.push(row[column])}`).join(", ")})`;
    });
    const insert = `INSERT INTO archive_runs (${COLUMNS.join(", ")}) VALUES ${tuples.join(", ")}
      ON CONFLICT DO NOTHING RETURNING true`;
    const times = rows.map((row) => +row.finish_time);
    return (await this.#periods.writeAt(times, () => this.#database.query(insert, values))).length;
  }

  /** The latest of a JobConfig's skipped ticks that is stored, from `sinceMs` on. */
  async lastSkipMs(
    namespace: string,
    jobConfig: string,
    sinceMs: number,
  ): Promise<number | undefined> {
    const [row] = await this.#database.query<{ finish_time: Date }>(
      `SELECT finish_time FROM archive_runs
       WHERE namespace = $1 AND job_config = $2 AND finish_time >= $3 AND result = 'Skipped'
       ORDER BY finish_time DESC LIMIT 1`,
      [namespace, jobConfig, new Date(Math.max(sinceMs, this.#periods.keptSinceMs))],
    );
    return row && +row.finish_time;
  }

  /** Newest first. Throws Failure for a selector that it cannot take. */
  find(query: RunQuery): Promise<RunRow[]> {
    return this.#database.read<RunRow>(...sqlOf(query, this.#periods.keptSinceMs));
  }
}
