import type { Logger } from "pino";
import type { Clock } from "./clock.ts";

/** All that is not deterministic, apart from the API server. */
export interface Runtime {
  readonly clock: Clock;
  readonly log: Logger;
  /** From 0 up to 1. */
  readonly random: () => number;
}

/** A delay that doubles from `firstMs` to `maxMs`, spread so that retries do not come in step. */
export function backoffMs(
  { random }: Runtime,
  failures: number,
  firstMs: number,
  maxMs: number,
): number {
  return Math.min(maxMs, firstMs * 2 ** failures) * (0.75 + random() / 4);
}
