/**
 * Handles rows under one transaction, which only locks and marks them. No handler's statement
 * ever runs in it: a handler that has one leaves the batch, and goes on when the batch has ended.
 */
import type pg from "pg";
import { inTransaction } from "../database.ts";
import type { Failure } from "../handler-transaction.ts";
import { settlesWithin } from "../retry.ts";
import type { DrainContext } from "./context.ts";
import type { HandlerCall } from "./handler-call.ts";
import { continueAlone } from "./single-row.ts";
import { type Claimed, SetupError } from "./table.ts";

/** How long the batch keeps its locks for rows that have left it and have no connection yet. */
const HAND_OVER_MS = 500;

export class Batch<Row> {
  readonly #context: DrainContext<Row>;
  #rows: readonly Claimed<Row>[] = [];
  #started = 0;
  readonly #running = new Set<HandlerCall>();
  readonly #succeeded: Claimed<Row>[] = [];
  readonly #failures = new Map<string, Failure>();
  /** For each row that has left: until it waits for its lock, and until it has ended. */
  readonly #queued: Promise<void>[] = [];
  readonly #alone: Promise<number>[] = [];
  #connectionLost = false;
  #checkEnded = (): void => undefined;

  constructor(context: DrainContext<Row>) {
    this.#context = context;
  }

  /** Resolves to the rows that it got done. Rejects only if none was claimed, or the drain cannot go on. */
  async run(size: number): Promise<number> {
    const { pool, retries, settings } = this.#context;
    let handled = 0;
    try {
      await inTransaction(pool, (client) => this.#work(client, size), `BEGIN; ${settings}`);
      handled = this.#succeeded.length;
    } catch (error) {
      if (this.#rows.length === 0 || error instanceof SetupError) throw error;
      // Which row a commit failed for shows only when each has a transaction of its own.
      for (const { key } of this.#succeeded) retries.again(key);
    } finally {
      for (const { key } of this.#rows.slice(this.#started)) retries.again(key);
      for (const [key, failure] of this.#failures) retries.recordFailure(key, failure);
      await Promise.allSettled(this.#alone);
    }
    return (await Promise.all(this.#alone)).reduce((sum, count) => sum + count, handled);
  }

  async #work(client: pg.Client, size: number): Promise<void> {
    const { table, retries, claimNext } = this.#context;
    this.#rows = (await claimNext(client, size)).filter(({ key }) => !retries.has(key));
    const onLost = (error: Error): void => {
      this.#connectionLost = true;
      for (const call of this.#running) call.abort({ error, transient: true });
    };
    client.on("error", onLost);
    await this.#runHandlers();
    client.off("error", onLost);
    if (this.#succeeded.length > 0) await table.markDone(client, this.#succeeded);
    if (this.#queued.length > 0) await settlesWithin(Promise.all(this.#queued), HAND_OVER_MS);
  }

  #runHandlers(): Promise<void> {
    const { handlers } = this.#context;
    const wantsMore = (): boolean =>
      this.#started < this.#rows.length && handlers.batchable && !this.#connectionLost;
    return new Promise((resolve) => {
      // Handlers that have left another batch keep their permits, and may be waiting for these rows.
      const stopListening = handlers.onBatchingEnd(() => queueMicrotask(this.#checkEnded));
      this.#checkEnded = () => {
        if (this.#running.size > 0 || wantsMore()) return;
        stopListening();
        resolve();
      };
      const startNext = (): boolean => {
        const claimed = wantsMore() ? this.#rows[this.#started++] : undefined;
        if (claimed) this.#start(claimed);
        else this.#checkEnded();
        return claimed !== undefined;
      };
      for (let i = 0; i < this.#rows.length; i++) handlers.permits.acquire(startNext);
      this.#checkEnded();
    });
  }

  #start(claimed: Claimed<Row>): void {
    let left = false;
    const call = this.#context.handlers.start(claimed.row, (asking) => {
      left = true;
      return this.#leave(claimed, asking);
    });
    // The handler may have run its first statement already.
    if (left as boolean) return;
    this.#running.add(call);
    void call.ended.then((failure) => {
      if (!this.#running.delete(call)) return;
      if (failure) this.#failures.set(claimed.key, failure);
      else this.#succeeded.push(claimed);
      this.#checkEnded();
    });
  }

  #leave(claimed: Claimed<Row>, call: HandlerCall): Promise<pg.Client> {
    this.#running.delete(call);
    queueMicrotask(this.#checkEnded);
    return new Promise((locked, lost) => {
      const untilQueued = new Promise<void>((queued) => {
        const alone = continueAlone(this.#context, claimed, call, { queued, locked, lost });
        // `run` reports it, once the batch has ended.
        alone.catch(() => undefined);
        this.#alone.push(alone);
      });
      this.#queued.push(untilQueued);
    });
  }
}
