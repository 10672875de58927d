import { setMaxListeners } from "node:events";
import { type Clock, whenAborted } from "../kube/clock.ts";

/** Rejects at the deadline, or once `stopped` aborts, whether or not `work` heeds its signal. */
export async function withDeadline<T>(
  clock: Clock,
  timeoutMs: number,
  stopped: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  stopped.throwIfAborted();
  const deadline = new AbortController();
  const { signal } = deadline;
  const expire = (): void => deadline.abort(new Error(`no answer within ${timeoutMs / 1000} s`));
  const cancel = clock.after(timeoutMs, expire);
  const expired = whenAborted(signal).then(() => Promise.reject(signal.reason as Error));
  setMaxListeners(0, stopped);
  // Work that is under way at a stop must not keep the process waiting.
  stopped.addEventListener("abort", expire);
  try {
    return await Promise.race([expired, work(signal)]);
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    cancel();
    stopped.removeEventListener("abort", expire);
  }
}

/** Runs `work`, and `giveUp` if the deadline passes first. */
export async function beforeDeadline<T>(
  signal: AbortSignal,
  giveUp: () => void,
  work: () => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  signal.addEventListener("abort", giveUp);
  try {
    return await work();
  } finally {
    signal.removeEventListener("abort", giveUp);
  }
}
