/** The loop of a drain. Several copies run at once, so that one claims or commits while others handle. */
import { setMaxListeners } from "node:events";
import type { ConnectionPool } from "../connection/pool.ts";
import type { Queryable } from "../database.ts";
import { pause, retryTransient } from "../retry.ts";
import { Batch } from "./batch.ts";
import type { DrainContext } from "./context.ts";
import type { Handler } from "./handler-call.ts";
import { Handlers } from "./handlers.ts";
import { batchesAtOnce, type Limits, singleRowsAtOnce } from "./limits.ts";
import { Retries } from "./retries.ts";
import { handleSingleRow } from "./single-row.ts";
import { type Claimed, claimSettings, type Cursor, type Table } from "./table.ts";

const IDLE_MS = 20;
const MAX_PASS_PAUSE_MS = 2000;

export class DrainLoop<Row> {
  handled = 0;
  readonly retries: Retries;
  readonly #context: DrainContext<Row>;
  readonly #limits: Limits;
  readonly #signal: AbortSignal;
  /** Where this pass has come to. Undefined once it has reached the end. */
  #cursor: Cursor | undefined;
  /** Claims of batches take turns, so that none walks over the rows of another. */
  #claiming: Promise<unknown> = Promise.resolve();
  #busy = 0;
  #broken = false;

  constructor(
    pool: ConnectionPool,
    table: Table<Row>,
    handler: Handler<Row>,
    { limits, signal }: { limits: Limits; signal: AbortSignal },
  ) {
    // Every copy may be waiting on it, which on the caller's own signal would look like a leak.
    this.#signal = AbortSignal.any([signal]);
    setMaxListeners(0, this.#signal);
    this.#limits = limits;
    this.retries = new Retries(limits.maxAttempts);
    // The server frees the rows of a pod that vanished with its node, once no live one could still want them.
    const rounds = Math.ceil((batchesAtOnce(limits) * limits.batchSize) / limits.concurrency) + 1;
    const idleMs = Math.min(2 ** 31 - 1, Math.ceil(rounds * (limits.rowTimeoutSeconds + 1) * 1000));
    this.#context = {
      pool,
      table,
      handlers: new Handlers(pool, handler, limits),
      retries: this.retries,
      settings: claimSettings(idleMs),
      claimNext: (on, limit) => this.#claimInTurn(on, limit),
      stopped: () => this.#stopped(),
      inHand: new Set(),
    };
  }

  /** Resolves to whether no row is left but the failed ones. */
  async run(): Promise<boolean> {
    const { pool, table, handlers } = this.#context;
    for (let emptyPasses = 0; ;) {
      // A pass goes by rows that others hold, which come back if those die. Only a plain read can tell.
      const key = await this.#retrying(() => table.first(pool, [...this.retries.failed.keys()]));
      if (key === undefined || this.#stopped()) return key === undefined;
      const before = this.handled;
      this.#cursor = { key, inclusive: true };
      const length = Math.max(batchesAtOnce(this.#limits), singleRowsAtOnce(this.#limits));
      const results = await handlers.withTimeouts(() =>
        Promise.allSettled(Array.from({ length }, (_, index) => this.#pass(index))),
      );
      for (const result of results) if (result.status === "rejected") throw result.reason;
      emptyPasses = this.handled > before ? 0 : emptyPasses + 1;
      await pause(Math.min(MAX_PASS_PAUSE_MS, IDLE_MS * 2 ** emptyPasses), this.#signal);
    }
  }

  #stopped(): boolean {
    return (
      this.#broken || this.#signal.aborted || this.retries.failed.size >= this.#limits.maxFailedRows
    );
  }

  #retrying<T>(work: () => Promise<T>): Promise<T> {
    return retryTransient(work, this.#limits.reconnectSeconds * 1000, this.#signal);
  }

  async #pass(index: number): Promise<void> {
    const [context, limits] = [this.#context, this.#limits];
    while (!this.#stopped()) {
      const { batchable } = context.handlers;
      const needed = index < (batchable ? batchesAtOnce(limits) : singleRowsAtOnce(limits));
      // Rows that are tried again go alone, so the copies that batches leave idle help with them.
      const key = this.retries.takeDue();
      if (key === undefined && !(this.#cursor && needed)) {
        if (!this.#cursor && this.#busy === 0 && this.retries.waiting === 0) return;
        await pause(needed ? IDLE_MS : IDLE_MS * 5);
        continue;
      }
      const work = (): Promise<number> =>
        key === undefined && batchable
          ? new Batch(context).run(limits.batchSize)
          : handleSingleRow(context, key);
      this.#busy++;
      try {
        const count = await this.#retrying(work);
        this.handled += count;
      } catch (error) {
        this.#broken = true;
        throw error;
      } finally {
        this.#busy--;
      }
    }
  }

  #claimInTurn(on: Queryable, limit: number): Promise<Claimed<Row>[]> {
    if (limit === 1) return this.#claim(on, limit);
    const claim = this.#claiming.then(() => this.#claim(on, limit));
    this.#claiming = claim.catch(() => undefined);
    return claim;
  }

  async #claim(on: Queryable, limit: number): Promise<Claimed<Row>[]> {
    if (!this.#cursor) return [];
    const except = [...this.retries.failed.keys()];
    const rows = await this.#context.table.claimNext(on, this.#cursor, except, limit);
    const last = rows.at(-1);
    this.#cursor = last && { key: last.key, inclusive: false };
    return rows;
  }
}
