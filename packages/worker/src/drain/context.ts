/** What the two ways to handle rows, alone and in a batch, both work with. */
import type { ConnectionPool } from "../connection/pool.ts";
import type { Queryable } from "../database.ts";
import type { Handlers } from "./handlers.ts";
import type { Retries } from "./retries.ts";
import type { Claimed, Table } from "./table.ts";

export interface DrainContext<Row> {
  readonly pool: ConnectionPool;
  readonly table: Table<Row>;
  readonly handlers: Handlers<Row>;
  readonly retries: Retries;
  /** The statement that readies a new transaction for a claim. */
  readonly settings: string;
  /** Claims up to `limit` rows from where the pass has come to. */
  readonly claimNext: (on: Queryable, limit: number) => Promise<Claimed<Row>[]>;
  /** No more handlers are to start. */
  readonly stopped: () => boolean;
  /** Keys that are claimed alone, and whose outcome is not recorded yet. */
  readonly inHand: Set<string>;
}
