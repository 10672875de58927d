/** Waiting, and trying again. */
import { setTimeout as sleep } from "node:timers/promises";
import { isTransient } from "./errors.ts";

export function backoffMs(failures: number): number {
  return Math.min(2000, 50 * 2 ** failures) * (0.5 + Math.random() / 2);
}

/** Resolves after the delay, or as soon as `signal` aborts. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => undefined);
}

/** Resolves to whether `promise` settled in time. */
export function settlesWithin(promise: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settled, settled);
  });
}

/** Settles as `work` does, or rejects as soon as `signal` aborts. The work itself goes on. */
export function untilAborted<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const onAbort = (): void => reject(signal.reason as Error);
    signal.addEventListener("abort", onAbort);
    void work()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", onAbort));
  });
}

/** Repeats `work` through transient errors, for up to `limitMs` and until `signal` aborts. */
export async function retryTransient<T>(
  work: () => Promise<T>,
  limitMs: number,
  signal?: AbortSignal,
): Promise<T> {
  for (let [failures, untilMs] = [0, Infinity]; ; failures++) {
    try {
      return await work();
    } catch (error) {
      untilMs = Math.min(untilMs, performance.now() + limitMs);
      if (!isTransient(error) || performance.now() >= untilMs || signal?.aborted) throw error;
      await pause(backoffMs(failures), signal);
    }
  }
}
