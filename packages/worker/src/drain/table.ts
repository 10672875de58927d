/** The statements of a drain. */
import type pg from "pg";
import { inOneRoundTrip } from "../connection/round-trip.ts";
import { type Queryable, run } from "../database.ts";
import { codeOf, messageOf } from "../errors.ts";
import { identifier, joined, Sql, sql } from "../sql.ts";
import { assignmentsOf, checkClause, type Clause, conditionOf } from "./clause.ts";
import { Key } from "./key.ts";

export interface TableOptions {
  /** A name, or a schema and a name. */
  readonly table: string | readonly [schema: string, name: string];
  /** A column, or several in the order of their index. Unique, indexed and never null. */
  readonly key: string | readonly string[];
  /** Which rows are still to do, such as `{ processed: false }` or `{ state: ["new", "late"] }`. */
  readonly pending: Clause;
  /** What marks a row as done, such as `{ processed: true }`. It must make `pending` false. */
  readonly done: Clause;
  /** The columns that the handler gets. Default: all. */
  readonly columns?: readonly string[];
}

export interface Claimed<Row> {
  readonly key: string;
  /** Changes when the row does. In a table, it is the row's place on disk. */
  readonly version: string;
  readonly row: Row;
}

export interface Cursor {
  readonly key: string;
  readonly inclusive: boolean;
}

/** The drain is set up wrongly, so no row is to blame. */
export class SetupError extends Error {}

/** A claim must walk the key's index, whatever stale statistics say, or it slows as rows get done. */
export function claimSettings(idleMs: number): string {
  return `SELECT set_config('enable_sort', 'off', true), set_config('jit', 'off', true),
    set_config('idle_in_transaction_session_timeout', '${idleMs}', true)`;
}
/** A handler's statements are planned as usual. */
export const RESET_SETTINGS =
  "SELECT set_config('enable_sort', NULL, true), set_config('jit', NULL, true)";

/** The server raises these, so that it skips a COMMIT that was sent along. */
const FAULTS = {
  stillPending:
    "a row is still pending after done, and would be handled for ever; make done undo pending",
  sharedKey: "several rows have one key; name a unique column as key",
  unchanged: "done changed no row, as under a trigger or row security; let it",
};
const INVALID_TEXT = "22P02";

/** Plain SQL cannot raise an error, but it fails to read the fault's text as a number, and quotes it. */
function failIf(condition: Sql, fault: keyof typeof FAULTS): Sql {
  return sql`(CASE WHEN ${condition} THEN '${new Sql([FAULTS[fault]])}' END)::int`;
}

function rethrowFault(error: unknown): never {
  const fault = Object.values(FAULTS).find((text) => messageOf(error).includes(text));
  throw fault && codeOf(error) === INVALID_TEXT ? new SetupError(fault) : error;
}

/** As text, since the server keeps no plan for a statement whose limit may vary. */
const numberOf = (count: number): Sql => new Sql([String(count)]);

interface Relation {
  readonly schema: string;
  readonly name: string;
  readonly view: boolean;
  /** Whether a place on disk names one row, which partitions and views rule out. */
  readonly plain: boolean;
  readonly columns: readonly { name: string; type: string; array: boolean }[];
}

export function checkTableOptions({ table, key, pending, done }: TableOptions): void {
  identifier(...[table].flat());
  identifier(...[key].flat());
  checkClause("pending", pending);
  checkClause("done", done);
}

async function describe(on: Queryable, table: TableOptions["table"]): Promise<Relation> {
  const name = identifier(...[table].flat()).toQuery().text;
  const columns = sql`SELECT attname AS name, format_type(atttypid, atttypmod) AS type, typcategory = 'A' AS "array"
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = c.oid`;
  const query = sql`SELECT nspname AS schema, relname AS name, relkind = 'v' AS view,
      relkind = 'r' AND NOT relhassubclass AS plain, (SELECT json_agg(a) FROM (${columns}) a) AS columns
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = ${name}::regclass`;
  const [relation] = (await run<Relation>(on, query)).rows;
  if (!relation) throw new SetupError(`the table ${name} does not exist`);
  return relation;
}

export class Table<Row> {
  readonly #table: Sql;
  readonly #key: Key;
  readonly #pending: Sql;
  readonly #done: Sql;
  readonly #selectPending: Sql;
  readonly #plain: boolean;

  /** Has the server check the options before a handler has had any effect. */
  static async open<Row>(on: Queryable, options: TableOptions): Promise<Table<Row>> {
    const table = new Table<Row>(options, await describe(on, options.table));
    await run(on, sql`EXPLAIN UPDATE ${table.#table} SET ${table.#done} WHERE ${table.#pending}`);
    return table;
  }

  private constructor({ key, pending, done, columns }: TableOptions, relation: Relation) {
    const columnNamed = (name: string): Relation["columns"][number] => {
      const column = relation.columns.find((each) => each.name === name);
      if (column) return column;
      throw new SetupError(`column "${name}" of the table "${relation.name}" does not exist`);
    };
    // With its schema, since a handler may change the search path.
    this.#table = identifier(relation.schema, relation.name);
    this.#key = new Key([key].flat().map(columnNamed));
    this.#pending = conditionOf(pending, (name) => columnNamed(name).array);
    this.#done = assignmentsOf(done);
    this.#plain = relation.plain;
    const wanted = columns?.length
      ? joined(
          columns.map((name) => identifier(name)),
          ", ",
        )
      : sql`${this.#table}.*`;
    const version = relation.view ? sql`md5(ROW(${wanted})::text)` : sql`ctid`;
    this.#selectPending = sql`SELECT ${wanted}, ${this.#key.text} AS tenpu_key, ${version} AS tenpu_version FROM ${this.#table} WHERE ${this.#pending}`;
  }

  async count(on: Queryable): Promise<number> {
    const query = sql`SELECT count(*) FROM ${this.#table} WHERE ${this.#pending}`;
    return Number((await run<{ count: string }>(on, query)).rows[0]?.count);
  }

  /** The lowest key that is still to do, locked or not. */
  async first(on: Queryable, except: readonly string[]): Promise<string | undefined> {
    const { columns, text } = this.#key;
    // OFFSET keeps the planner from walking the whole index in search of a row that is not there.
    const left = sql`SELECT ${columns} FROM ${this.#table} WHERE ${this.#pending} AND ${this.#besides(except)} OFFSET 0`;
    const query = sql`SELECT ${text} AS tenpu_key FROM (${left}) l ORDER BY ${columns} LIMIT 1`;
    const [row] = (await run<{ tenpu_key: string | null }>(on, query)).rows;
    return row && checked(row.tenpu_key);
  }

  async stillPending(on: Queryable, keys: readonly string[]): Promise<Set<string>> {
    const query = sql`SELECT ${this.#key.text} AS key FROM ${this.#table} WHERE ${this.#pending} AND ${this.#key.among(keys)}`;
    return new Set((await run<{ key: string }>(on, query)).rows.map(({ key }) => key));
  }

  // NO KEY lets another connection add a row whose foreign key points at a claimed one.
  claimNext(
    on: Queryable,
    from: Cursor,
    except: readonly string[],
    limit: number,
  ): Promise<Claimed<Row>[]> {
    const beyond = this.#key.compare(from.inclusive ? ">=" : ">", from.key);
    return this.#claim(
      on,
      sql`${beyond} AND ${this.#besides(except)} ORDER BY ${this.#key.columns} LIMIT ${numberOf(limit)} FOR NO KEY UPDATE SKIP LOCKED`,
    );
  }

  async claimOne(
    on: Queryable,
    key: string,
    ifLocked: "skip" | "wait",
  ): Promise<Claimed<Row> | undefined> {
    const skip = ifLocked === "skip" ? sql`SKIP LOCKED` : sql``;
    return (
      await this.#claim(on, sql`${this.#key.compare("=", key)} FOR NO KEY UPDATE ${skip}`)
    )[0];
  }

  /** For a batch. Nothing in its transaction can have moved the rows, which saves a lookup each. */
  async markDone(on: Queryable, claimed: readonly Claimed<Row>[]): Promise<void> {
    const keys = claimed.map(({ key }) => key);
    const these = this.#plain
      ? sql`ctid = ANY(${`{"${claimed.map(({ version }) => version).join('","')}"}`}::tid[])`
      : this.#key.among(keys);
    const { rows } = await run(on, this.#mark(these, keys.length)).catch(rethrowFault);
    if (rows[0]?.missed)
      await run(on, this.#checkMissed(this.#key.among(keys))).catch(rethrowFault);
  }

  async markDoneAndCommit(client: pg.Client, { key }: Claimed<Row>): Promise<void> {
    const row = this.#key.compare("=", key);
    const statements = [this.#mark(row, 1), this.#checkMissed(row), sql`COMMIT`];
    await inOneRoundTrip(
      client,
      statements.map((each) => each.toQuery()),
    ).catch(rethrowFault);
  }

  #mark(these: Sql, count: number): Sql {
    const update = sql`UPDATE ${this.#table} SET ${this.#done} WHERE ${these} RETURNING ${this.#pending} AS still`;
    return sql`WITH u AS (${update}) SELECT ${failIf(sql`bool_or(still)`, "stillPending")},
      ${failIf(sql`count(*) > ${numberOf(count)}`, "sharedKey")},
      CASE WHEN count(*) < ${numberOf(count)} THEN set_config('tenpu.missed', 'yes', true) END AS missed FROM u`;
  }

  /** A row that the mark has missed is no fault if it is gone, as when its handler deleted it. */
  #checkMissed(these: Sql): Sql {
    return sql`SELECT ${failIf(sql`count(*) > 0`, "unchanged")} FROM ${this.#table}
      WHERE current_setting('tenpu.missed', true) = 'yes' AND ${this.#pending} AND ${these}`;
  }

  #besides(keys: readonly string[]): Sql {
    return keys.length > 0 ? sql`(${this.#key.among(keys)}) IS NOT TRUE` : sql`true`;
  }

  async #claim(on: Queryable, rest: Sql): Promise<Claimed<Row>[]> {
    const { rows } = await run<{ tenpu_key: string | null; tenpu_version: string }>(
      on,
      sql`${this.#selectPending} AND ${rest}`,
    );
    return rows.map(({ tenpu_key: key, tenpu_version: version, ...row }) => ({
      key: checked(key),
      version,
      row: row as Row,
    }));
  }
}

function checked(key: string | null): string {
  if (key === null)
    throw new SetupError("a pending row's key is null; name a column that never is");
  return key;
}
