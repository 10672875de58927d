/** Runs one piece of work, and stores how it ended unless it has been taken away meanwhile. */
import { messageOf } from "../errors.ts";
import type { Transaction } from "../handler-transaction.ts";
import { retryTransient, untilAborted } from "../retry.ts";
import { type FinishContext, finishWithResult, finishWithWrite, WorkLost } from "./finish.ts";
import { type Attempt, fail } from "./queue.ts";

export interface Work<Payload> {
  readonly id: string;
  readonly payload: Payload;
  /** From 1. */
  readonly attempt: number;
  /** Aborts with a WorkLost when the work is cancelled or times out, or this worker is declared dead. */
  readonly signal: AbortSignal;
  /**
   * Runs `write` in the transaction that marks the work as done, so that it happens exactly once.
   * Rejects with what `write` throws, or with WorkLost if the attempt no longer counts.
   */
  readonly finish: <T>(write: (transaction: Transaction) => Promise<T>) => Promise<void>;
}

/** What it resolves to is stored as the result, as JSON. */
export type WorkHandler<Payload> = (work: Work<Payload>) => unknown;

/** What all the attempts of a worker share. */
export interface AttemptOptions<Payload> extends Pick<FinishContext, "database" | "begin" | "log"> {
  readonly handle: WorkHandler<Payload>;
  /** Aborts when the worker has been declared dead, or cannot go on. */
  readonly lost: AbortSignal;
  readonly retryDelaySeconds: number;
  readonly timeoutSeconds: number | undefined;
}

const MAX_RETRY_DELAY_SECONDS = 3600;

export class RunningAttempt<Payload> {
  readonly attempt: Attempt;
  readonly #options: AttemptOptions<Payload>;
  readonly #controller = new AbortController();
  readonly #context: FinishContext;
  readonly #finishing = new Set<Promise<void>>();
  #done = false;

  constructor(attempt: Attempt, options: AttemptOptions<Payload>) {
    const { database, begin, log } = options;
    this.attempt = attempt;
    this.#options = options;
    this.#context = { database, begin, log, attempt, signal: this.#controller.signal };
  }

  /** Whether the work is marked as done. The handler may go on after its `finish`. */
  get done(): boolean {
    return this.#done;
  }

  /** Ends the attempt without waiting for the handler, which may never return. */
  abort(reason: string): void {
    this.#controller.abort(new WorkLost(reason));
  }

  /** Rejects only if a failure cannot be stored. */
  async run(): Promise<void> {
    const seconds = this.attempt.timeoutSeconds ?? this.#options.timeoutSeconds;
    const timer =
      seconds && setTimeout(() => this.abort(`the handler took over ${seconds} s`), seconds * 1000);
    try {
      const result = await untilAborted(() => this.#callHandler(), this.#controller.signal).finally(
        () => clearTimeout(timer),
      );
      if (!this.#done) await finishWithResult(this.#context, result);
    } catch (error) {
      await this.#fail(messageOf(error));
    }
  }

  async #callHandler(): Promise<unknown> {
    const { id, payload, attempts } = this.attempt;
    const { handle } = this.#options;
    const result = await handle({
      id,
      payload: payload as Payload,
      attempt: attempts,
      signal: this.#controller.signal,
      finish: (write) => this.#finish(write),
    });
    // The result must not overtake a `finish` that the handler did not wait for.
    await Promise.all(this.#finishing);
    return result;
  }

  #finish(write: (transaction: Transaction) => unknown): Promise<void> {
    const finishing = finishWithWrite(this.#context, write)
      .then(() => void (this.#done = true))
      .finally(() => this.#finishing.delete(finishing));
    this.#finishing.add(finishing);
    return finishing;
  }

  async #fail(message: string): Promise<void> {
    const { database, lost, log, retryDelaySeconds } = this.#options;
    const { id, attempts } = this.attempt;
    if (this.#done) {
      log(`work ${id} is done, but its handler failed afterwards: ${message}`);
      return;
    }
    log(`attempt ${attempts} of work ${id} failed: ${message}`);
    if (lost.aborted) return;
    const delaySeconds = Math.min(MAX_RETRY_DELAY_SECONDS, retryDelaySeconds * 2 ** (attempts - 1));
    await retryTransient(() => fail(database, this.attempt, message, delaySeconds), Infinity, lost);
  }
}
