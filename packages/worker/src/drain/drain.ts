import type { ConnectionPool } from "../connection/pool.ts";
import { type Database, openPool } from "../database.ts";
import { stoppable } from "../options.ts";
import { pause, retryTransient } from "../retry.ts";
import type { Handler } from "./handler-call.ts";
import { limitsOf } from "./limits.ts";
import { DrainLoop } from "./loop.ts";
import { Estimate, type Output, type Progress, show } from "./progress.ts";
import type { FailedRow } from "./retries.ts";
import { checkTableOptions, Table, type TableOptions } from "./table.ts";

export interface DrainOptions<Row> extends TableOptions {
  readonly database: Database;
  /** What it writes through the transaction happens exactly once; anything else, at least once. */
  readonly handle: Handler<Row>;
  /** Rows claimed together, for as long as no handler has used its transaction. Default: 10. */
  readonly batchSize?: number;
  /** Handlers running at once. Default: 10. */
  readonly concurrency?: number;
  /** A handler that uses its transaction needs one to itself. Default: 30, or what the batches need. */
  readonly maxConnections?: number;
  /** How often this process tries a row before it reports it. Default: 3. */
  readonly maxAttempts?: number;
  /** Give up once this many rows have failed. Default: 1,000. */
  readonly maxFailedRows?: number;
  /** A handler that takes longer has failed: its statement is cancelled and its signal aborts. Default: 60. */
  readonly rowTimeoutSeconds?: number;
  /** How long to keep trying to reach the database. Default: 60. */
  readonly reconnectSeconds?: number;
  /** Finishes the rows in hand, then stops. Default: SIGTERM and SIGINT. */
  readonly signal?: AbortSignal;
  /** A stream to show progress on, a function to call each second, or false. Default: standard error. */
  readonly progress?: Output | ((progress: Progress) => void) | false;
}

export interface DrainResult {
  /** By this process. */
  readonly handled: number;
}

/** Rows remain. */
export class DrainError extends Error {
  override readonly name = "DrainError";
  readonly handled: number;
  readonly failed: readonly FailedRow[];

  constructor(handled: number, failed: readonly FailedRow[], finished: boolean) {
    const listed = failed.map(({ key, error }) => `\n  ${JSON.stringify(key)}: ${error}`).join("");
    const failures = `${failed.length} ${failed.length === 1 ? "row" : "rows"} failed:${listed}`;
    super(
      finished
        ? failures
        : `the drain was stopped while rows remain${failed.length > 0 ? `; ${failures}` : ""}`,
    );
    this.handled = handled;
    this.failed = failed;
  }
}

interface Parts<Row> {
  readonly pool: ConnectionPool;
  readonly table: Table<Row>;
  readonly loop: DrainLoop<Row>;
}

/** Reports until `signal` aborts, and once more then. */
async function report<Row>(
  { pool, table, loop }: Parts<Row>,
  to: Output | ((progress: Progress) => void),
  signal: AbortSignal,
): Promise<void> {
  const estimate = new Estimate();
  const intervalMs = typeof to === "function" ? 1000 : to.isTTY ? 200 : 10_000;
  for (let countAtMs = 0, last = false; !last;) {
    last = signal.aborted;
    const [startMs, { handled }] = [performance.now(), loop];
    if (last || startMs >= countAtMs) {
      await table.count(pool).then(
        (remaining) => estimate.count(remaining, handled),
        () => undefined,
      );
      // Counting may take a fiftieth of the time.
      countAtMs = startMs + Math.max(2000, (performance.now() - startMs) * 50);
    }
    const progress = estimate.at(loop.handled, loop.retries.failed.size);
    if (typeof to === "function") to(progress);
    else show(to, progress, last);
    await pause(intervalMs, signal);
  }
}

/**
 * Handles every pending row of a table, beside any number of other processes that do the same.
 * Resolves only when none is left, and rejects with DrainError if some have failed or it was stopped.
 */
export async function drain<Row = Record<string, unknown>>(
  options: DrainOptions<Row>,
): Promise<DrainResult> {
  const { handle, progress = process.stderr } = options;
  const limits = limitsOf(options);
  checkTableOptions(options);
  if (typeof handle !== "function")
    throw new TypeError("handle is required; give a function that takes a row");
  const pool = openPool(options.database, limits.maxConnections);
  const over = new AbortController();
  let reporting: Promise<void> | undefined;
  const work = async (signal: AbortSignal): Promise<DrainResult> => {
    const retrying = <T>(read: () => Promise<T>): Promise<T> =>
      retryTransient(read, limits.reconnectSeconds * 1000, signal);
    const table = await retrying(() => Table.open<Row>(pool, options));
    const loop = new DrainLoop(pool, table, handle, { limits, signal });
    // A listener that throws ends the reports, and not the work.
    if (progress)
      reporting = report({ pool, table, loop }, progress, over.signal).catch(() => undefined);
    const finished = await loop.run();
    const keys = [...loop.retries.failed.keys()];
    // Another process may have got through a row that failed here.
    const left = keys.length > 0 ? await retrying(() => table.stillPending(pool, keys)) : new Set();
    if (finished && left.size === 0) return { handled: loop.handled };
    const failed = [...loop.retries.failed].filter(([key]) => left.has(key));
    throw new DrainError(
      loop.handled,
      failed.map(([key, error]) => ({ key, error })),
      finished,
    );
  };
  try {
    return await stoppable(options.signal, work);
  } finally {
    over.abort();
    await reporting;
    pool.close();
  }
}
