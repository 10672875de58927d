/** One call of the user's handler, for one row. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { type Failure, HandlerTransaction, type Transaction } from "../handler-transaction.ts";

export interface RowContext {
  /** Aborts at `rowTimeoutSeconds`, and when the row's lock is lost with its connection. */
  readonly signal: AbortSignal;
}

export type Handler<Row> = (row: Row, transaction: Transaction, context: RowContext) => unknown;

export class HandlerCall {
  /** Undefined while its time does not count. */
  sinceMs: number | undefined = performance.now();
  /** Resolves to nothing for a success. No statement of the handler runs afterwards. */
  readonly ended: Promise<Failure | undefined>;
  readonly #pool: ConnectionPool;
  readonly #connect: () => pg.Client | Promise<pg.Client>;
  #end!: (failure: Failure | undefined) => void;
  // Both are made when they are asked for, since they cost more than a row of a large batch does.
  #transaction: HandlerTransaction | undefined;
  #controller: AbortController | undefined;
  #returned = false;
  #interrupted = false;
  #abortedBy: Failure | undefined;

  /** `connect` is called at the handler's first statement. */
  constructor(pool: ConnectionPool, connect: () => pg.Client | Promise<pg.Client>) {
    this.#pool = pool;
    this.#connect = connect;
    this.ended = new Promise((resolve) => (this.#end = resolve));
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  start<Row>(handler: Handler<Row>, row: Row): void {
    const query: Transaction["query"] = (text, values) => {
      if (this.#returned && !this.#transaction)
        return Promise.reject(new Error("the transaction is over, since its handler has ended"));
      this.#transaction ??= new HandlerTransaction(this.#pool, this.#connect());
      return this.#transaction.query(text, values);
    };
    new Promise((resolve) => resolve(handler(row, { query }, this))).then(
      () => this.#onReturn(),
      (error: unknown) => this.#onReturn({ error }),
    );
  }

  /** Tells the handler that its work will not count. The call still ends only when it returns. */
  abort(failure: Failure): void {
    this.#abortedBy ??= failure;
    (this.#controller ??= new AbortController()).abort(failure.error);
  }

  /** Ends the call without the handler. */
  async timeOut(error: Error): Promise<void> {
    this.#returned = true;
    const interrupted = this.#transaction?.interrupt(error);
    this.#interrupted = true;
    this.abort({ error, transient: false });
    await interrupted;
    this.#end({ error, transient: false });
  }

  #onReturn(thrown?: { error: unknown }): void {
    this.#returned = true;
    const end = (failure: Failure | undefined): void => {
      if (!this.#interrupted) this.#end(this.#abortedBy ?? failure);
    };
    if (this.#transaction) void this.#transaction.close(thrown).then(end);
    else end(thrown && { ...thrown, transient: false });
  }
}
