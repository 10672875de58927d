import { type Clock, sleep } from "./clock.ts";

/** Resolves when it is the caller's turn, or as soon as `signal` aborts. */
export type RateLimiter = (signal?: AbortSignal) => Promise<void>;

/** First come, first served. After a quiet time, one second's worth of turns comes at once. */
export function rateLimiterOf(clock: Clock, perSecond: number): RateLimiter {
  let lastTurnMs = -Infinity;
  return async (signal) => {
    const nowMs = clock.monotonicMs();
    lastTurnMs = Math.max(lastTurnMs, nowMs - 1000) + 1000 / perSecond;
    if (lastTurnMs > nowMs) await sleep(clock, lastTurnMs - nowMs, signal);
  };
}
