import type pg from "pg";
import { type Database, openPool, pause, persistently } from "../database.ts";
import { numbersOf, stoppable } from "../options.ts";
import type { Handler } from "./batch.ts";
import { laneCount, Lanes, type Terms } from "./lanes.ts";
import { Estimate, type Output, type Progress, show } from "./progress.ts";
import type { FailedRow } from "./retries.ts";
import { Table, type TableOptions } from "./table.ts";

const DEFAULTS: Terms = {
  batchSize: 10,
  concurrency: 10,
  maxAttempts: 3,
  maxFailedRows: 1000,
  rowTimeoutSeconds: 60,
  reconnectSeconds: 60,
};
const MAX_LANES = 100;

export interface DrainOptions<Row> extends TableOptions {
  readonly database: Database;
  /** What it writes through the transaction happens exactly once; anything else, at least once. */
  readonly handle: Handler<Row>;
  /** Rows claimed in one transaction. Default: 10. */
  readonly batchSize?: number;
  /** Handlers running at once. Default: 10. */
  readonly concurrency?: number;
  /** How often this process tries a row before it reports it. Default: 3. */
  readonly maxAttempts?: number;
  /** Give up once this many rows have failed. Default: 1,000. */
  readonly maxFailedRows?: number;
  /** A handler that takes longer has failed. Default: 60. */
  readonly rowTimeoutSeconds?: number;
  /** How long to keep trying to reach the database. Default: 60. */
  readonly reconnectSeconds?: number;
  /** Finishes the batches in hand, then stops. Default: SIGTERM and SIGINT. */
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
  readonly pool: pg.Pool;
  readonly table: Table<Row>;
  readonly lanes: Lanes<Row>;
}

/** Reports until `signal` aborts, and once more then. */
async function report<Row>(
  { pool, table, lanes }: Parts<Row>,
  to: Output | ((progress: Progress) => void),
  signal: AbortSignal,
): Promise<void> {
  const estimate = new Estimate();
  const intervalMs = typeof to === "function" ? 1000 : to.isTTY ? 200 : 10_000;
  for (let countAtMs = 0, last = false; !last;) {
    last = signal.aborted;
    const [startMs, { handled }] = [performance.now(), lanes];
    if (last || startMs >= countAtMs) {
      await table.count(pool).then(
        (remaining) => estimate.count(remaining, handled),
        () => undefined,
      );
      // Counting may take a fiftieth of the time.
      countAtMs = startMs + Math.max(2000, (performance.now() - startMs) * 50);
    }
    const progress = estimate.at(lanes.handled, lanes.retries.failed.size);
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
  const [terms, table, { progress = process.stderr }] = [
    numbersOf(options, DEFAULTS),
    new Table<Row>(options),
    options,
  ];
  if (typeof options.handle !== "function")
    throw new TypeError("handle is required; give a function that takes a row");
  if (laneCount(terms) > MAX_LANES)
    throw new TypeError(
      `concurrency would need ${laneCount(terms)} connections; raise batchSize with it`,
    );
  const pool = openPool(options.database, laneCount(terms) + 1);
  const [lanes, over] = [new Lanes(pool, table, options.handle, terms), new AbortController()];
  let reporting: Promise<void> | undefined;
  try {
    const finished = await stoppable(options.signal, async (signal) => {
      await persistently(() => table.inspect(pool), terms.reconnectSeconds * 1000, signal);
      // A listener that throws ends the reports, and not the work.
      if (progress)
        reporting = report({ pool, table, lanes }, progress, over.signal).catch(() => undefined);
      return lanes.drain(signal);
    });
    const failed = [...lanes.retries.failed].map(([key, error]) => ({ key, error }));
    // Another process may have got through a row that failed here.
    const left =
      failed.length > 0
        ? await table.stillPending(
            pool,
            failed.map(({ key }) => key),
          )
        : new Set();
    if (!finished || left.size > 0)
      throw new DrainError(
        lanes.handled,
        failed.filter(({ key }) => left.has(key)),
        finished,
      );
    return { handled: lanes.handled };
  } finally {
    over.abort();
    await reporting;
    await pool.end();
  }
}
