/** Puts ticks off by an amount that depends only on the JobConfig's name and the tick. */
import { lastTicks } from "./catch-up.ts";
import { hash64 } from "./hash.ts";
import type { Timetable } from "./timetable.ts";

export class Jitter {
  readonly #timetable: Timetable;
  readonly #key: string;
  readonly #maxSeconds: number;

  /** `key` is the JobConfig's `namespace/name`. */
  constructor(timetable: Timetable, key: string, maxSeconds = 0) {
    this.#timetable = timetable;
    this.#key = key;
    this.#maxSeconds = maxSeconds;
  }

  /** When the tick gets its Job: on a whole second, and before the next tick. */
  dueMs(tickMs: number): number {
    if (this.#maxSeconds === 0) return tickMs;
    const gapSeconds = ((this.#timetable.nextAfter(tickMs) ?? Infinity) - tickMs) / 1000;
    const choices = BigInt(Math.min(this.#maxSeconds + 1, gapSeconds));
    return tickMs + Number(hash64(`${this.#key}@${tickMs / 1000}`) % choices) * 1000;
  }

  /** The time up to which every tick has fallen due by `atMs`. Only the newest can be outstanding. */
  horizonMs(atMs: number): number {
    if (this.#maxSeconds === 0) return atMs;
    const [newestMs] = lastTicks(this.#timetable, atMs - this.#maxSeconds * 1000, atMs, 1);
    return newestMs !== undefined && this.dueMs(newestMs) > atMs ? newestMs - 1 : atMs;
  }
}
