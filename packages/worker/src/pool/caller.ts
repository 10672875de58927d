import type pg from "pg";
import { type Queryable, run } from "../database.ts";
import { codeOf } from "../errors.ts";
import type { Sql } from "../sql.ts";

/** A table, a column or a state that only a later version of the tables has. */
const NOT_MIGRATED = ["42P01", "42703", "23514"];

/** Runs a statement on a connection of the user's, where no worker may have made the tables yet. */
export async function runForCaller<Row extends pg.QueryResultRow>(
  on: Queryable,
  query: Sql,
): Promise<pg.QueryResult<Row>> {
  if (typeof (on as Partial<Queryable> | undefined)?.query !== "function")
    throw new TypeError("the first argument must be a client or a pool of pg, or a transaction");
  try {
    return await run<Row>(on, query);
  } catch (error) {
    if (error instanceof Error && NOT_MIGRATED.includes(codeOf(error)))
      error.message += "; if the pool's tables are missing or old, call migrate(database) first";
    throw error;
  }
}
