/** Starts the user's handler, so many at a time, and ends the calls that take too long. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { type Handler, HandlerCall } from "./handler-call.ts";
import { Semaphore } from "./semaphore.ts";

/** Handlers that could use their transaction are batched after this many successes without it. */
const ROWS_BEFORE_BATCHING = 50;

export class Handlers<Row> {
  /** Hold one to `start`. */
  readonly permits: Semaphore;
  readonly #pool: ConnectionPool;
  readonly #handler: Handler<Row>;
  readonly #timeoutSeconds: number;
  readonly #running = new Set<HandlerCall>();
  readonly #batchingListeners = new Set<() => void>();
  #rowsBeforeBatching: number;

  constructor(
    pool: ConnectionPool,
    handler: Handler<Row>,
    limits: { concurrency: number; batchSize: number; rowTimeoutSeconds: number },
  ) {
    this.permits = new Semaphore(limits.concurrency);
    this.#pool = pool;
    this.#handler = handler;
    this.#timeoutSeconds = limits.rowTimeoutSeconds;
    // The handler's parameters are only a first guess: a wrapper declares none and passes on all.
    const takesOnlyRow = handler.length === 1;
    this.#rowsBeforeBatching =
      limits.batchSize === 1 ? Infinity : takesOnlyRow ? 0 : ROWS_BEFORE_BATCHING;
  }

  /** Whether rows may share a transaction. Never again, once a handler has run a statement. */
  get batchable(): boolean {
    return this.#rowsBeforeBatching <= 0;
  }

  /** Returns the function that stops listening. */
  onBatchingEnd(listener: () => void): () => void {
    this.#batchingListeners.add(listener);
    return () => this.#batchingListeners.delete(listener);
  }

  /** Takes over the caller's permit. `connect` gives the row's transaction, at the first statement. */
  start(row: Row, connect: (call: HandlerCall) => pg.Client | Promise<pg.Client>): HandlerCall {
    const call: HandlerCall = new HandlerCall(this.#pool, () => {
      this.#rowsBeforeBatching = Infinity;
      for (const listener of this.#batchingListeners) listener();
      this.#batchingListeners.clear();
      return connect(call);
    });
    this.#running.add(call);
    void call.ended.then((failure) => {
      if (!failure) this.#rowsBeforeBatching--;
      this.#running.delete(call);
      this.permits.release();
    });
    call.start(this.#handler, row);
    return call;
  }

  /** Applies the timeout during `work`. One timer serves all, since one each would cost more than a row. */
  async withTimeouts<T>(work: () => Promise<T>): Promise<T> {
    const timeoutMs = this.#timeoutSeconds * 1000;
    const check = (): void => {
      for (const call of this.#running) {
        if (performance.now() - (call.sinceMs ?? Infinity) <= timeoutMs) continue;
        this.#running.delete(call);
        void call.timeOut(new Error(`the handler took over ${this.#timeoutSeconds} s`));
      }
    };
    const timer = setInterval(check, Math.min(1000, timeoutMs / 4));
    try {
      return await work();
    } finally {
      clearInterval(timer);
    }
  }
}
