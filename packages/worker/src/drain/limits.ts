/** A drain's numeric options, and the connections that follow from them. */
import { numbersOf } from "../options.ts";

const DEFAULTS = {
  batchSize: 10,
  concurrency: 10,
  maxAttempts: 3,
  maxFailedRows: 1000,
  rowTimeoutSeconds: 60,
  reconnectSeconds: 60,
};
/** Three pods then fit into the 100 connections that PostgreSQL has by default. */
const DEFAULT_MAX_CONNECTIONS = 30;
const MAX_BATCHES = 100;

export type Limits = Readonly<typeof DEFAULTS & { maxConnections: number }>;

export function limitsOf(options: Partial<Record<keyof Limits, unknown>>): Limits {
  const given = numbersOf(options, DEFAULTS);
  const batches = batchesAtOnce({ ...given, maxConnections: Infinity });
  if (batches > MAX_BATCHES && options.maxConnections === undefined)
    throw new TypeError(
      `concurrency would need ${batches} connections; raise batchSize with it, or set maxConnections`,
    );
  const maxConnections = Math.max(DEFAULT_MAX_CONNECTIONS, batches + 1);
  return { ...given, ...numbersOf(options, { maxConnections }) };
}

/** One connection is left for counting the rows. */
function within({ maxConnections }: Limits, transactions: number): number {
  return Math.max(1, Math.min(transactions, maxConnections - 1));
}

/** Those whose handlers run, one that is being claimed and one that is being committed. */
export function batchesAtOnce(limits: Limits): number {
  return within(limits, Math.ceil(limits.concurrency / limits.batchSize) + 2);
}

/** Those whose handlers run, and half as many that are being claimed or committed. */
export function singleRowsAtOnce(limits: Limits): number {
  return within(limits, Math.ceil(limits.concurrency * 1.5));
}
