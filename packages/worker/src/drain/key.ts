/** A table's key, of one column or several. Its values travel as text, which loses no digit. */
import { identifier, joined, Sql, sql } from "../sql.ts";

export interface KeyColumn {
  readonly name: string;
  /** As the server spells it. */
  readonly type: string;
}

export class Key {
  /** The columns, with commas between them. */
  readonly columns: Sql;
  /** The key as one text, which is null if any column is. */
  readonly text: Sql;
  readonly #parts: readonly KeyColumn[];

  constructor(parts: readonly KeyColumn[]) {
    const names = parts.map(({ name }) => identifier(name));
    const texts = joined(
      names.map((name) => sql`${name}::text`),
      ", ",
    );
    this.#parts = parts;
    this.columns = joined(names, ", ");
    this.text =
      parts.length === 1
        ? texts
        : sql`CASE WHEN num_nulls(${this.columns}) = 0 THEN to_json(ARRAY[${texts}])::text END`;
  }

  compare(operator: "=" | ">" | ">=", key: string): Sql {
    const values = this.#valuesOf(key).map((value) => sql`${value}`);
    return sql`(${this.columns}) ${new Sql([operator])} (${joined(values, ", ")})`;
  }

  among(keys: readonly string[]): Sql {
    const [first, ...others] = keys;
    if (first === undefined) return sql`false`;
    if (others.length === 0) return this.compare("=", first);
    if (this.#parts.length === 1) return sql`${this.columns} = ANY(${keys})`;
    const values = this.#parts.map(({ type }, i) => new Sql([`(k::json ->> ${i})::${type}`]));
    return sql`(${this.columns}) IN (SELECT ${joined(values, ", ")} FROM unnest(${keys}::text[]) k)`;
  }

  #valuesOf(key: string): string[] {
    return this.#parts.length === 1 ? [key] : (JSON.parse(key) as string[]);
  }
}
