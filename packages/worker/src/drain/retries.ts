/** Rows that have to be tried again, each by itself, and those that are given up. */
import { messageOf } from "../errors.ts";
import type { Failure } from "../handler-transaction.ts";
import { backoffMs } from "../retry.ts";

/** A deadlock or a lost connection is seldom the row's fault, but a row that always causes one must end. */
const TRANSIENT_PER_ATTEMPT = 10;

export interface FailedRow {
  /** As text. A key of several columns is a JSON array of their texts. */
  readonly key: string;
  readonly error: string;
}

export class Retries {
  readonly failed = new Map<string, string>();
  readonly #maxAttempts: number;
  readonly #attempts = new Map<string, number>();
  readonly #dueMs = new Map<string, number>();

  constructor(maxAttempts: number) {
    this.#maxAttempts = maxAttempts;
  }

  get waiting(): number {
    return this.#dueMs.size;
  }

  /** Whether the row waits for its next attempt, or has had its last. */
  has(key: string): boolean {
    return this.#dueMs.has(key) || this.failed.has(key);
  }

  takeDue(): string | undefined {
    for (const [key, dueMs] of this.#dueMs)
      if (dueMs <= performance.now() && this.#dueMs.delete(key)) return key;
    return undefined;
  }

  /** For a row whose work was undone, or never begun, through no fault of its own. */
  again(key: string): void {
    this.#dueMs.set(key, 0);
  }

  recordFailure(key: string, { error, transient }: Failure): void {
    const used = (this.#attempts.get(key) ?? 0) + (transient ? 1 : TRANSIENT_PER_ATTEMPT);
    this.#attempts.set(key, used);
    this.#dueMs.delete(key);
    if (used >= this.#maxAttempts * TRANSIENT_PER_ATTEMPT) this.failed.set(key, messageOf(error));
    else this.#dueMs.set(key, performance.now() + backoffMs(used / 5));
  }

  recordSuccess(key: string): void {
    this.#attempts.delete(key);
  }
}
