/** The statements of a drain. */
import { type Queryable, run } from "../database.ts";
import { identifier, joined, Sql, sql } from "../sql.ts";

/** SQL, or columns with their values: all must be equal in a condition, and all are set in an update. */
export type Clause = Sql | Readonly<Record<string, unknown>>;

export interface TableOptions {
  /** A name, or a schema and a name. */
  readonly table: string | readonly [schema: string, name: string];
  /** One column that is unique, indexed and never null. */
  readonly key: string;
  /** Which rows are still to do, such as `{ processed: false }`. */
  readonly pending: Clause;
  /** What marks a row as done, such as `{ processed: true }`. It must make `pending` false. */
  readonly done: Clause;
  /** The columns that the handler gets. Default: all. */
  readonly columns?: readonly string[];
}

export interface Claimed<Row> {
  /** As text, which loses nothing of a bigint or a timestamp. */
  readonly key: string;
  readonly location: string;
  readonly row: Row;
}

/** The drain is set up wrongly, so no row is to blame. */
export class SetupError extends Error {}

function clauseOf(name: "pending" | "done", clause: Clause | undefined): Sql {
  // A line break ends any comment that the SQL ends with.
  if (clause instanceof Sql) return sql`${clause}\n`;
  const entries = typeof clause === "object" ? Object.entries(clause) : [];
  if (entries.length === 0 || entries.some(([, value]) => value === undefined))
    throw new TypeError(
      `${name} must be columns with their values, such as { processed: ${String(name === "done")} }, or sql\`…\``,
    );
  const parts = entries.map(([column, value]) =>
    value === null && name === "pending"
      ? sql`${identifier(column)} IS NULL`
      : sql`${identifier(column)} = ${value}`,
  );
  return joined(parts, name === "done" ? ", " : " AND ");
}

export class Table<Row> {
  readonly #table: Sql;
  readonly #key: Sql;
  readonly #pending: Sql;
  readonly #done: Sql;
  readonly #columns: Sql;
  /** Whether a row's place on disk names it, which partitions and views rule out. */
  #plain = false;

  constructor({ table, key, pending, done, columns }: TableOptions) {
    this.#table = identifier(...[table].flat());
    this.#key = identifier(key);
    this.#pending = sql`(${clauseOf("pending", pending)})`;
    this.#done = clauseOf("done", done);
    this.#columns = columns?.length
      ? joined(
          columns.map((name) => identifier(name)),
          ", ",
        )
      : sql`*`;
  }

  /** Has the server check every statement before a handler has had any effect. */
  async inspect(on: Queryable): Promise<void> {
    const name = this.#table.toQuery().text;
    const { rows } = await run<{ plain: boolean }>(
      on,
      sql`SELECT relkind = 'r' AND NOT relhassubclass AS plain FROM pg_class WHERE oid = ${name}::regclass`,
    );
    this.#plain = rows[0]?.plain ?? false;
    await run(
      on,
      sql`EXPLAIN UPDATE ${this.#table} SET ${this.#done} WHERE ${this.#pending} AND ${this.#key} IS NULL`,
    );
  }

  async count(on: Queryable): Promise<number> {
    return Number(
      (
        await run<{ count: string }>(
          on,
          sql`SELECT count(*) FROM ${this.#table} WHERE ${this.#pending}`,
        )
      ).rows[0]?.count,
    );
  }

  /** The lowest key that is still to do, locked or not. */
  async first(on: Queryable, except: readonly string[]): Promise<string | undefined> {
    // OFFSET keeps the planner from walking the whole index in search of a row that is not there.
    const left = sql`SELECT ${this.#key} AS k FROM ${this.#table} WHERE ${this.#pending} AND ${this.#besides(except)} OFFSET 0`;
    const [row] = (
      await run<{ key: string | null }>(
        on,
        sql`SELECT k::text AS key FROM (${left}) l ORDER BY k LIMIT 1`,
      )
    ).rows;
    return row && this.#checked(row.key);
  }

  async stillPending(on: Queryable, keys: readonly string[]): Promise<Set<string>> {
    const query = sql`SELECT ${this.#key}::text AS key FROM ${this.#table} WHERE ${this.#pending} AND ${this.#key} = ANY(${keys})`;
    return new Set((await run<{ key: string }>(on, query)).rows.map(({ key }) => key));
  }

  claimNext(
    on: Queryable,
    from: { key: string; inclusive: boolean },
    except: readonly string[],
    limit: number,
  ): Promise<Claimed<Row>[]> {
    const beyond = from.inclusive
      ? sql`${this.#key} >= ${from.key}`
      : sql`${this.#key} > ${from.key}`;
    return this.#claim(
      on,
      sql`${beyond} AND ${this.#besides(except)} ORDER BY ${this.#key} LIMIT ${limit}`,
    );
  }

  claimOne(on: Queryable, key: string): Promise<Claimed<Row>[]> {
    return this.#claim(on, sql`${this.#key} = ${key}`);
  }

  /** `untouched` says that nothing in the transaction can have moved the rows, which saves a lookup each. */
  async markDone(
    on: Queryable,
    claimed: readonly Claimed<Row>[],
    untouched: boolean,
  ): Promise<void> {
    const these =
      this.#plain && untouched
        ? sql`ctid = ANY(${`{"${claimed.map(({ location }) => location).join('","')}"}`}::tid[])`
        : sql`${this.#key} = ANY(${claimed.map(({ key }) => key)})`;
    const update = sql`UPDATE ${this.#table} SET ${this.#done} WHERE ${these} RETURNING ${this.#pending} AS still`;
    const query = sql`WITH u AS (${update}) SELECT count(*)::int AS total, (count(*) FILTER (WHERE still))::int AS still FROM u`;
    const [{ total, still } = { total: 0, still: 0 }] = (
      await run<{ total: number; still: number }>(on, query)
    ).rows;
    if (still > 0)
      throw new SetupError(
        "a row is still pending after done, and would be handled for ever; make done undo pending",
      );
    if (total > claimed.length)
      throw new SetupError("several rows have one key; name a unique column as key");
    if (untouched && total < claimed.length)
      throw new SetupError("done changed no row, as under a trigger or row security; let it");
  }

  #besides(keys: readonly string[]): Sql {
    return keys.length > 0 ? sql`${this.#key} <> ALL(${keys})` : sql`true`;
  }

  #checked(key: string | null): string {
    if (key === null)
      throw new SetupError("a pending row's key is null; name a column that never is");
    return key;
  }

  async #claim(on: Queryable, rest: Sql): Promise<Claimed<Row>[]> {
    const own = sql`${this.#key}::text AS tenpu_key, ${this.#plain ? sql`ctid` : sql`''`} AS tenpu_location`;
    const query = sql`SELECT ${this.#columns}, ${own} FROM ${this.#table} WHERE ${this.#pending} AND ${rest} FOR UPDATE SKIP LOCKED`;
    const { rows } = await run<{ tenpu_key: string | null; tenpu_location: string }>(on, query);
    return rows.map(({ tenpu_key: key, tenpu_location: location, ...row }) => ({
      key: this.#checked(key),
      location,
      row: row as Row,
    }));
  }
}
