/** Runs the handlers of rows that share one transaction. */
import type pg from "pg";
import { codeOf, run, type Transaction } from "../database.ts";
import type { Sql } from "../sql.ts";
import type { Slots } from "./slots.ts";
import type { Claimed } from "./table.ts";

export type Handler<Row> = (row: Row, transaction: Transaction) => unknown;

/** The claim must walk the key's index, whatever stale statistics say, or it slows as rows get done. */
export const CLAIM_SETTINGS = "SET LOCAL enable_sort = off; SET LOCAL jit = off";
const RESET_SETTINGS = "SET LOCAL enable_sort TO DEFAULT; SET LOCAL jit TO DEFAULT";

/** A statement that was refused only because an earlier one had failed. */
const IN_FAILED_TRANSACTION = "25P02";

export interface Failure {
  readonly key: string;
  readonly error: unknown;
  /** It came from the transaction, and not from the handler's own work. */
  readonly inDatabase: boolean;
}

export class Batch<Row> {
  rows: readonly Claimed<Row>[] = [];
  readonly succeeded: Claimed<Row>[] = [];
  readonly failures: Failure[] = [];
  /** A handler that failed has used the transaction, which therefore must not commit. */
  spoilt = false;

  /** The handlers' statements, one after another. Undefined until there is one. */
  #statements: Promise<unknown> | undefined;

  get untouched(): boolean {
    return this.#statements === undefined;
  }

  handle(
    client: pg.PoolClient,
    handler: Handler<Row>,
    slots: Slots,
    timeoutMs: number,
  ): Promise<void> {
    // One timer for all, since one for each row would cost more than the row.
    const running = new Map<(error: Error) => void, number>();
    const watchdog = setInterval(
      () => {
        for (const [fail, sinceMs] of running)
          if (performance.now() - sinceMs > timeoutMs)
            fail(new Error(`the handler took over ${timeoutMs / 1000} s`));
      },
      Math.min(1000, timeoutMs / 4),
    );
    return new Promise<void>((resolve) => {
      let left = this.rows.length;
      for (const claimed of this.rows) {
        slots.take(() => {
          const fail = this.#start(client, claimed, handler, () => {
            running.delete(fail);
            slots.release();
            if (--left === 0) resolve();
          });
          running.set(fail, performance.now());
        });
      }
    }).finally(() => clearInterval(watchdog));
  }

  /** Returns the function that ends the row early. `onEnd` is never called before that. */
  #start(
    client: pg.PoolClient,
    claimed: Claimed<Row>,
    handler: Handler<Row>,
    onEnd: () => void,
  ): (error: unknown) => void {
    let [ended, last, refusal]: [boolean, Promise<unknown>?, { error: unknown }?] = [false];
    const query = (text: string | Sql, values?: unknown[]): Promise<never> => {
      if (ended)
        return Promise.reject(new Error("the transaction is over, since its handler has ended"));
      const result = (this.#statements ?? client.query(RESET_SETTINGS).catch(() => undefined)).then(
        () => run(client, text, values),
      );
      this.#statements = last = result.catch((error: unknown) => (refusal ??= { error }));
      return result as Promise<never>;
    };
    const record = (thrown?: { error: unknown }): void => {
      const cause = refusal ?? thrown;
      if (!cause) this.succeeded.push(claimed);
      else if (codeOf(refusal?.error) !== IN_FAILED_TRANSACTION)
        this.failures.push({ key: claimed.key, error: cause.error, inDatabase: cause === refusal });
      this.spoilt ||= Boolean(cause && last);
      onEnd();
    };
    const end = (thrown?: { error: unknown }): void => {
      if (ended) return;
      ended = true;
      // A statement that the handler did not wait for still counts.
      if (last) void last.then(() => record(thrown));
      else record(thrown);
    };
    const fail = (error: unknown): void => end({ error });
    new Promise((resolve) => resolve(handler(claimed.row, { query }))).then(() => end(), fail);
    return fail;
  }
}
