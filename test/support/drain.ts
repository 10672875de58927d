import { drain, sql } from "../../packages/worker/src/index.ts";

/** A handler that writes its row's ID to the table `ledger`. */
export const book = ({ id }: any, transaction: any) =>
  transaction.query(sql`INSERT INTO ledger VALUES (${id})`);

/** Drains the table `items`, and resolves to the result or the error. */
export const drainItems = (database: string, more: object): Promise<any> =>
  drain({
    database,
    table: "items",
    key: "id",
    pending: { done: false },
    done: { done: true },
    handle: book,
    progress: false,
    ...more,
  }).catch((error) => error);
