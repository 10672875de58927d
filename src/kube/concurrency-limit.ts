/** How much may be asked of the API server at once, going by how it answers. */
import type { Clock } from "./clock.ts";

const [LEAST, MOST] = [16, 64];
/** Kubernetes' own objective: 99% of writes take less. */
const SLOW_MS = 1000;
const GROWTH = 1 / 4;

/** Halves at a 429 or a slow answer, and grows back with each good answer. */
export class ConcurrencyLimit {
  readonly #clock: Clock;
  #limit = MOST;
  #halvedAtMs = -Infinity;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get limit(): number {
    return Math.floor(this.#limit);
  }

  /** `sentAtMs` is monotonic. */
  observe(status: number, sentAtMs: number): void {
    const nowMs = this.#clock.monotonicMs();
    if (status !== 429 && nowMs - sentAtMs <= SLOW_MS)
      this.#limit = Math.min(MOST, this.#limit + GROWTH);
    // A request from before the last halving says nothing about the present limit.
    else if (sentAtMs >= this.#halvedAtMs)
      [this.#limit, this.#halvedAtMs] = [Math.max(LEAST, this.#limit / 2), nowMs];
  }
}
