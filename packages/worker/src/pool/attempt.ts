/** Runs one piece of work, and stores how it ended unless it has been taken away meanwhile. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { inTransaction, run } from "../database.ts";
import { messageOf } from "../errors.ts";
import type { Transaction } from "../handler-transaction.ts";
import { retryTransient } from "../retry.ts";
import { type Attempt, complete, fail, stateOf } from "./queue.ts";

export interface Work<Payload> {
  readonly id: string;
  readonly payload: Payload;
  /** From 1. */
  readonly attempt: number;
  /** Aborts only if this worker has been declared dead, and the work is somebody else's. */
  readonly signal: AbortSignal;
  /**
   * Runs `write` in the transaction that marks the work as done, so that it happens exactly once.
   * Rejects with WorkLost, without calling it, if the work has been taken away.
   */
  readonly finish: <T>(write: (transaction: Transaction) => Promise<T>) => Promise<void>;
}

/** What it resolves to is stored as the result, as JSON. */
export type WorkHandler<Payload> = (work: Work<Payload>) => unknown;

export class WorkLost extends Error {
  override readonly name = "WorkLost";
}

export interface Setting {
  readonly database: ConnectionPool;
  readonly begin: string;
  readonly lost: AbortSignal;
  readonly retryDelaySeconds: number;
  readonly log: (message: string) => void;
}

export async function perform<Payload>(
  attempt: Attempt,
  handle: WorkHandler<Payload>,
  setting: Setting,
): Promise<void> {
  const { database, begin, lost, log } = setting;
  const finish: Work<Payload>["finish"] = (write) => {
    const store = async (client: pg.Client): Promise<void> => {
      const state = await stateOf(client, attempt);
      if (!state)
        throw new WorkLost(
          `work ${attempt.id} was taken from this worker, so its result is refused`,
        );
      // It is done already if the answer to an earlier commit was lost.
      if (state === "running")
        await complete(
          client,
          attempt,
          await write({ query: (query, values) => run(client, query, values) }),
        );
    };
    return retryTransient(() => inTransaction(database, store, begin), Infinity, lost);
  };
  try {
    const result = await handle({
      id: attempt.id,
      payload: attempt.payload as Payload,
      attempt: attempt.attempts,
      signal: lost,
      finish,
    });
    await finish(() => Promise.resolve(result));
  } catch (error) {
    log(`attempt ${attempt.attempts} of work ${attempt.id} failed: ${messageOf(error)}`);
    const delaySeconds = Math.min(3600, setting.retryDelaySeconds * 2 ** (attempt.attempts - 1));
    await retryTransient(
      () => fail(database, attempt, messageOf(error), delaySeconds),
      Infinity,
      lost,
    );
  }
}
