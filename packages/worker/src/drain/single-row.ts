/** Handles a row in a transaction of its own. Each function resolves to the rows that it got done. */
import type pg from "pg";
import { inOneRoundTrip } from "../connection/round-trip.ts";
import { type Queryable, withConnection } from "../database.ts";
import { isTransient } from "../errors.ts";
import type { Failure } from "../handler-transaction.ts";
import type { DrainContext } from "./context.ts";
import type { HandlerCall } from "./handler-call.ts";
import { type Claimed, RESET_SETTINGS, SetupError } from "./table.ts";

/**
 * A row is claimed before a handler is free, so that none waits for a claim. But the running
 * handlers may be waiting for this very row, which the server cannot see as a deadlock.
 */
const CLAIM_AHEAD_MS = 100;

/** Rolls the row's transaction back. */
class HandlerFailed extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super();
    this.failure = failure;
  }
}

/** Sends a claim together with what opens its transaction, and what readies that for a handler. */
function opening(client: pg.Client, settings: string): Queryable {
  return {
    async query(text, values) {
      const statements = [
        { text: "BEGIN" },
        { text: settings },
        { text, values },
        { text: RESET_SETTINGS },
      ];
      const [, , claimed] = await inOneRoundTrip(client, statements);
      return claimed as pg.QueryResult;
    },
  };
}

async function commitWhenEnded<Row>(
  { table }: DrainContext<Row>,
  client: pg.Client,
  claimed: Claimed<Row>,
  call: HandlerCall,
): Promise<void> {
  const onLost = (error: Error): void => call.abort({ error, transient: true });
  client.on("error", onLost);
  const failure = await call.ended;
  client.off("error", onLost);
  if (failure) throw new HandlerFailed(failure);
  await table.markDoneAndCommit(client, claimed);
}

function recordFailure<Row>({ retries }: DrainContext<Row>, key: string, error: unknown): void {
  if (error instanceof SetupError) throw error;
  retries.recordFailure(
    key,
    error instanceof HandlerFailed ? error.failure : { error, transient: isTransient(error) },
  );
}

/** The row with `key`, or else the next. Rejects only if none was claimed, or the drain cannot go on. */
export async function handleSingleRow<Row>(
  context: DrainContext<Row>,
  key: string | undefined,
  hasPermit = false,
): Promise<number> {
  const { pool, table, handlers, retries, inHand } = context;
  const state: { key?: string; hasPermit: boolean; started?: true } = { hasPermit };
  const work = async (client: pg.Client): Promise<void> => {
    const on = opening(client, context.settings);
    const claimed =
      key === undefined
        ? (await context.claimNext(on, 1))[0]
        : await table.claimOne(on, key, "skip");
    // Claims overlap, so a slow one can come upon a row that has failed since it was sent.
    if (!claimed || inHand.has(claimed.key) || retries.has(claimed.key)) return;
    inHand.add((state.key = claimed.key));
    if (!state.hasPermit && !(await handlers.permits.acquireWithin(CLAIM_AHEAD_MS))) return;
    Object.assign(state, { hasPermit: false, started: true });
    const call = handlers.start(claimed.row, () => client);
    await commitWhenEnded(context, client, claimed, call);
  };
  try {
    await withConnection(pool, work);
  } catch (error) {
    if (!state.started || state.key === undefined) throw error;
    recordFailure(context, state.key, error);
    return 0;
  } finally {
    if (state.hasPermit) handlers.permits.release();
    if (state.key !== undefined) inHand.delete(state.key);
  }
  if (state.key === undefined) return 0;
  if (state.started) {
    retries.recordSuccess(state.key);
    return 1;
  }
  await handlers.permits.acquireWithin(Infinity);
  if (!context.stopped()) return handleSingleRow(context, state.key, true);
  handlers.permits.release();
  return 0;
}

/**
 * Gives a transaction of its own to a row whose handler was started in a batch. It queues for the
 * row's lock, and so has it the moment that the batch ends. If another process is quicker even so,
 * the handler's statement rejects, and nothing that it wrote exists.
 */
export async function continueAlone<Row>(
  context: DrainContext<Row>,
  claimed: Claimed<Row>,
  call: HandlerCall,
  report: {
    queued: () => void;
    locked: (client: pg.Client) => void;
    lost: (error: unknown) => void;
  },
): Promise<number> {
  const { pool, table, retries } = context;
  const work = async (client: pg.Client): Promise<void> => {
    await client.query(`BEGIN; ${context.settings}`);
    const claiming = table.claimOne(client, claimed.key, "wait");
    report.queued();
    if ((await claiming)?.version !== claimed.version) {
      const error = new Error("the row changed before its handler's first statement");
      throw new HandlerFailed({ error, transient: true });
    }
    await client.query(RESET_SETTINGS);
    call.sinceMs = performance.now();
    report.locked(client);
    await commitWhenEnded(context, client, claimed, call);
  };
  call.sinceMs = undefined;
  try {
    await withConnection(pool, work);
    retries.recordSuccess(claimed.key);
    return 1;
  } catch (error) {
    const cause = error instanceof HandlerFailed ? error.failure.error : error;
    call.sinceMs ??= performance.now();
    call.abort({ error: cause, transient: true });
    report.lost(cause);
    await call.ended;
    recordFailure(context, claimed.key, error);
    return 0;
  }
}
