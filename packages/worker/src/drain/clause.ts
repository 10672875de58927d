/** The options `pending` and `done`, as SQL. */
import { identifier, joined, Sql, sql } from "../sql.ts";

/** SQL, or columns with their values: all must match in a condition, and all are set in an update. */
export type Clause = Sql | Readonly<Record<string, unknown>>;

export function checkClause(name: "pending" | "done", clause: unknown): void {
  if (clause instanceof Sql) return;
  const values: unknown[] = clause && typeof clause === "object" ? Object.values(clause) : [];
  if (values.length === 0 || Array.isArray(clause) || values.flat().includes(undefined))
    throw new TypeError(
      `${name} must be columns with their values, such as { processed: ${String(name === "done")} }, or sql\`…\``,
    );
}

function clauseOf(
  clause: Clause,
  separator: string,
  part: (column: string, value: unknown) => Sql,
): Sql {
  // A line break ends any comment that the SQL ends with.
  if (clause instanceof Sql) return sql`${clause}\n`;
  return joined(
    Object.entries(clause).map(([column, value]) => part(column, value)),
    separator,
  );
}

/** An array means any of its values, except for a column that itself holds arrays. */
export function conditionOf(clause: Clause, holdsArrays: (column: string) => boolean): Sql {
  const matches = (name: string, value: unknown): Sql => {
    const column = identifier(name);
    if (value === null) return sql`${column} IS NULL`;
    if (!Array.isArray(value) || holdsArrays(name)) return sql`${column} = ${value}`;
    const any = sql`${column} = ANY(${value.filter((each) => each !== null)})`;
    return value.includes(null) ? sql`(${any} OR ${column} IS NULL)` : any;
  };
  return sql`(${clauseOf(clause, " AND ", matches)})`;
}

export function assignmentsOf(clause: Clause): Sql {
  return clauseOf(clause, ", ", (column, value) => sql`${identifier(column)} = ${value}`);
}
