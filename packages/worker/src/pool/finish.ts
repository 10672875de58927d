/** The two ways in which work becomes done: with a handler's result, or with its `finish`. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { inTransaction } from "../database.ts";
import { codeOf, isTransient, messageOf } from "../errors.ts";
import { type Failure, HandlerTransaction, type Transaction } from "../handler-transaction.ts";
import { retryTransient, untilAborted } from "../retry.ts";
import { jsonOf } from "./json.ts";
import { type Attempt, isDone, markDone, type Outcome, setOutcome } from "./queue.ts";

/** The attempt no longer counts: it was cancelled or took too long, or its worker was declared dead. */
export class WorkLost extends Error {
  override readonly name = "WorkLost";
}

export interface FinishContext {
  readonly database: ConnectionPool;
  /** The statements that open a transaction. */
  readonly begin: string;
  readonly attempt: Attempt;
  /** Aborts with a WorkLost. */
  readonly signal: AbortSignal;
  readonly log: (message: string) => void;
}

type Write = (transaction: Transaction) => unknown;

/** A deadlock or a lost connection is seldom the function's fault, but one that always causes it must end. */
const MAX_WRITES = 10;
const IDLE_IN_TRANSACTION = "25P03";

/** Carries an error past `retryTransient`, which would take a user's network error for the database's. */
class WriteFailed extends Error {}

async function confirmDone(on: pg.Client | ConnectionPool, attempt: Attempt): Promise<void> {
  // It is done already if the answer to an earlier commit was lost.
  if (!(await isDone(on, attempt)))
    throw new WorkLost(`work ${attempt.id} was taken from this worker, so its result is refused`);
}

/** The work was done, so a result that JSON or the server refuses is replaced by the reason. */
async function storeResult(
  { attempt, log }: FinishContext,
  result: unknown,
  store: (outcome: Outcome) => Promise<void>,
): Promise<void> {
  const json = jsonOf(result);
  let fault = "fault" in json ? json.fault : "";
  try {
    if ("text" in json) {
      await store({ result: json.text, error: null });
      return;
    }
  } catch (error) {
    if (isTransient(error) || error instanceof WorkLost) throw error;
    fault = messageOf(error);
  }
  await store({ result: null, error: `the result could not be stored: ${fault}` });
  log(`work ${attempt.id} is done, but its result could not be stored: ${fault}`);
}

export function finishWithResult(context: FinishContext, result: unknown): Promise<void> {
  const { database, attempt, signal } = context;
  const store = async (outcome: Outcome): Promise<void> => {
    if (!(await markDone(database, attempt, outcome))) await confirmDone(database, attempt);
  };
  return retryTransient(() => storeResult(context, result, store), Infinity, signal);
}

async function callWrite(
  { database, signal }: FinishContext,
  client: pg.Client,
  write: Write,
): Promise<{ result: unknown } | Failure> {
  const transaction = new HandlerTransaction(database, client);
  const call = async (): Promise<{ result: unknown } | Failure> => {
    try {
      const result = await write({ query: transaction.query });
      return (await transaction.close()) ?? { result };
    } catch (error) {
      return (await transaction.close({ error })) ?? { error, transient: false };
    }
  };
  const idle = new AbortController();
  const onLost = (error: Error): void => {
    if (codeOf(error) === IDLE_IN_TRANSACTION) idle.abort();
  };
  client.on("error", onLost);
  try {
    const ending = await untilAborted(call, signal);
    if (!idle.signal.aborted) return ending;
    const error = new Error(
      "the function given to finish ran no statement for deadAfterSeconds; make slow calls before finish",
    );
    return { error, transient: false };
  } catch (error) {
    await transaction.interrupt(error);
    return { error, transient: false };
  } finally {
    client.off("error", onLost);
  }
}

/** Commits what `write` does together with the mark, and calls it again only for a fault of that transaction. */
export async function finishWithWrite(context: FinishContext, write: Write): Promise<void> {
  const { database, begin, attempt, signal } = context;
  let [writes, lastError]: [number, unknown] = [0, undefined];
  const work = async (client: pg.Client): Promise<void> => {
    // Marking first locks the work, and frees its key for whatever `write` enqueues.
    if (!(await markDone(client, attempt, { result: null, error: null })))
      return confirmDone(client, attempt);
    if (++writes > MAX_WRITES) throw new WriteFailed("", { cause: lastError });
    const ending = await callWrite(context, client, write);
    if ("error" in ending)
      throw ending.transient ? ending.error : new WriteFailed("", { cause: ending.error });
    await client.query("SAVEPOINT tenpu_result");
    await storeResult(context, ending.result, async (outcome) => {
      if (outcome.error) await client.query("ROLLBACK TO tenpu_result");
      await setOutcome(client, attempt, outcome);
    });
  };
  const tryOnce = (): Promise<void> =>
    inTransaction(database, work, begin).catch((error: unknown) => {
      if (writes <= MAX_WRITES) lastError = error;
      throw error;
    });
  signal.throwIfAborted();
  await retryTransient(tryOnce, Infinity, signal).catch((error: unknown) => {
    throw error instanceof WriteFailed ? error.cause : error;
  });
}
