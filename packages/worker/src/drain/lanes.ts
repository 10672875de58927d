/** The loop of a drain. Each lane has a connection, so one claims or commits while another's handlers run. */
import type pg from "pg";
import { inTransaction, pause, persistently } from "../database.ts";
import { Batch, CLAIM_SETTINGS, type Handler } from "./batch.ts";
import { Retries } from "./retries.ts";
import { Slots } from "./slots.ts";
import { type Claimed, SetupError, type Table } from "./table.ts";

const IDLE_MS = 20;
const MAX_SWEEP_PAUSE_MS = 2000;

export interface Terms {
  readonly batchSize: number;
  readonly concurrency: number;
  readonly maxAttempts: number;
  readonly maxFailedRows: number;
  readonly rowTimeoutSeconds: number;
  readonly reconnectSeconds: number;
}

export function laneCount({ concurrency, batchSize }: Terms): number {
  return Math.ceil(concurrency / batchSize) + 2;
}

/** Rolls back a batch in which a handler that had written has failed. */
class Spoilt extends Error {}

export class Lanes<Row> {
  handled = 0;
  readonly retries: Retries;
  readonly #pool: pg.Pool;
  readonly #table: Table<Row>;
  readonly #handler: Handler<Row>;
  readonly #terms: Terms;
  readonly #slots: Slots;
  readonly #begin: string;
  /** Where this pass has come to. Undefined once it has reached the end. */
  #cursor: { key: string; inclusive: boolean } | undefined;
  /** Claims take turns, so that none walks over the rows of another. */
  #claiming: Promise<unknown> = Promise.resolve();
  #busy = 0;
  #over = false;

  constructor(pool: pg.Pool, table: Table<Row>, handler: Handler<Row>, terms: Terms) {
    this.#pool = pool;
    this.#table = table;
    this.#handler = handler;
    this.#terms = terms;
    this.#slots = new Slots(terms.concurrency);
    this.retries = new Retries(terms.maxAttempts);
    // The server frees the rows of a pod that vanished with its node, once no live one could still want them.
    const rounds = Math.ceil((laneCount(terms) * terms.batchSize) / terms.concurrency) + 1;
    const idleMs = Math.min(2 ** 31 - 1, Math.ceil(rounds * (terms.rowTimeoutSeconds + 1) * 1000));
    this.#begin = `BEGIN; ${CLAIM_SETTINGS}; SET LOCAL idle_in_transaction_session_timeout = ${idleMs}`;
  }

  /** Resolves to whether no row is left but the failed ones. */
  async drain(signal: AbortSignal): Promise<boolean> {
    for (let fruitless = 0; ;) {
      // A pass goes by rows that others hold, which come back if those die. Only a plain read can tell.
      const key = await this.#persistently(
        () => this.#table.first(this.#pool, [...this.retries.failed.keys()]),
        signal,
      );
      if (key === undefined || this.#stopped(signal)) return key === undefined;
      const before = this.handled;
      this.#cursor = { key, inclusive: true };
      const results = await Promise.allSettled(
        Array.from({ length: laneCount(this.#terms) }, () => this.#lane(signal)),
      );
      for (const result of results) if (result.status === "rejected") throw result.reason;
      fruitless = this.handled > before ? 0 : fruitless + 1;
      await pause(Math.min(MAX_SWEEP_PAUSE_MS, IDLE_MS * 2 ** fruitless), signal);
    }
  }

  #stopped(signal: AbortSignal): boolean {
    return this.#over || signal.aborted || this.retries.failed.size >= this.#terms.maxFailedRows;
  }

  #persistently<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    return persistently(work, this.#terms.reconnectSeconds * 1000, signal);
  }

  async #lane(signal: AbortSignal): Promise<void> {
    while (!this.#stopped(signal)) {
      const key = this.retries.takeDue();
      if (key === undefined && !this.#cursor) {
        if (this.#busy === 0 && this.retries.waiting === 0) return;
        await pause(IDLE_MS);
        continue;
      }
      this.#busy++;
      try {
        await this.#persistently(() => this.#batch(key), signal);
      } catch (error) {
        this.#over = true;
        throw error;
      } finally {
        this.#busy--;
      }
    }
  }

  #claimNext(client: pg.PoolClient): Promise<Claimed<Row>[]> {
    const claim = this.#claiming.then(async () => {
      if (!this.#cursor) return [];
      const rows = await this.#table.claimNext(
        client,
        this.#cursor,
        [...this.retries.failed.keys()],
        this.#terms.batchSize,
      );
      const last = rows.at(-1);
      this.#cursor = last && { key: last.key, inclusive: false };
      return rows;
    });
    this.#claiming = claim.catch(() => undefined);
    return claim;
  }

  /** Rejects only if nothing was claimed, or the drain cannot go on. */
  async #batch(key: string | undefined): Promise<void> {
    const batch = new Batch<Row>();
    const work = async (client: pg.PoolClient): Promise<void> => {
      batch.rows = await (key === undefined
        ? this.#claimNext(client)
        : this.#table.claimOne(client, key));
      if (batch.rows.length === 0) return;
      await batch.handle(client, this.#handler, this.#slots, this.#terms.rowTimeoutSeconds * 1000);
      if (batch.spoilt) throw new Spoilt();
      if (batch.succeeded.length > 0)
        await this.#table.markDone(client, batch.succeeded, batch.untouched);
    };
    try {
      await inTransaction(this.#pool, work, this.#begin);
      this.handled += batch.succeeded.length;
      if (key !== undefined && batch.succeeded.length > 0) this.retries.succeeded(key);
    } catch (error) {
      const [first, ...others] = batch.rows;
      if (!first || error instanceof SetupError) throw error;
      for (const row of batch.rows) this.retries.again(row.key);
      // Which row a commit failed for shows only when each has a transaction of its own.
      if (others.length === 0 && batch.failures.length === 0)
        this.retries.blame({ key: first.key, error, inDatabase: true });
    }
    for (const failure of batch.failures) this.retries.blame(failure);
  }
}
