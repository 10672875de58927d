/** What the two ways to handle rows, alone and in a batch, both work with. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import type { Handlers } from "./handlers.ts";
import type { Retries } from "./retries.ts";
import type { Claimed, Table } from "./table.ts";

export interface DrainContext<Row> {
  readonly pool: ConnectionPool;
  readonly table: Table<Row>;
  readonly handlers: Handlers<Row>;
  readonly retries: Retries;
  /** The statements that open a transaction for a claim. */
  readonly begin: string;
  /** Claims up to `limit` rows from where the pass has come to. */
  readonly claimNext: (client: pg.Client, limit: number) => Promise<Claimed<Row>[]>;
  /** No more handlers are to start. */
  readonly stopped: () => boolean;
  /** Keys that are claimed alone, and whose outcome is not recorded yet. */
  readonly inHand: Set<string>;
}
