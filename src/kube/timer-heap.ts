import TinyQueue from "tinyqueue";
import type { Cancel, Clock } from "./clock.ts";

interface Entry {
  readonly key: string;
  readonly atMs: number;
}

const MAX_COUNTED = 64;

const earliestFirst = (a: Entry, b: Entry): number => a.atMs - b.atMs;

/**
 * One timer per key, by the time of day, in a heap: cost follows what is due, not what exists.
 * The clock is read again on every whole second, so a jump is noticed within one.
 */
export class TimerHeap {
  readonly #clock: Clock;
  readonly #onDue: (key: string) => void;
  readonly #set = new Map<string, Entry>();
  #heap = new TinyQueue<Entry>([], earliestFirst);
  readonly #onApproach: ((count: number) => void) | undefined;
  #timer: { cancel: Cancel; dueMs: number } | undefined;

  /** `onApproach` hears, a second ahead, roughly how many timers are about to fire. */
  constructor(clock: Clock, onDue: (key: string) => void, onApproach?: (count: number) => void) {
    this.#onApproach = onApproach;
    this.#clock = clock;
    this.#onDue = onDue;
  }

  /** How long ago the timer should have fired, if it has not. */
  get overdueMs(): number {
    return Math.max(0, this.#clock.monotonicMs() - (this.#timer?.dueMs ?? Infinity));
  }

  /** Replaces the key's timer. Undefined clears it. */
  set(key: string, atMs: number | undefined): void {
    if (this.#set.get(key)?.atMs === atMs) return;
    if (atMs === undefined) this.#set.delete(key);
    else {
      const entry = { key, atMs };
      this.#set.set(key, entry);
      this.#heap.push(entry);
      if (!this.#timer || this.#heap.peek() === entry) this.#arm();
    }
    // Replaced timers stay in the heap until they come due, or until they outnumber the rest.
    if (this.#heap.length > 2 * this.#set.size + 64) {
      this.#heap = new TinyQueue([...this.#set.values()], earliestFirst);
    }
  }

  stop(): void {
    this.#set.clear();
    this.#arm();
  }

  #arm(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    const next = this.#heap.peek();
    if (!next || this.#set.size === 0) return;
    const nowMs = this.#clock.nowMs();
    const delayMs = Math.max(0, Math.min(next.atMs - nowMs, 1000 - (nowMs % 1000)));
    const cancel = this.#clock.after(delayMs, () => this.#fire());
    this.#timer = { cancel, dueMs: this.#clock.monotonicMs() + delayMs };
  }

  #fire(): void {
    const nowMs = this.#clock.nowMs();
    for (let next = this.#heap.peek(); next && next.atMs <= nowMs; next = this.#heap.peek()) {
      this.#heap.pop();
      if (this.#set.get(next.key) !== next) continue;
      this.#set.delete(next.key);
      this.#onDue(next.key);
    }
    const approaching = this.#onApproach ? this.#countUntil(nowMs + 1000, 0, MAX_COUNTED) : 0;
    if (approaching > 0) this.#onApproach?.(approaching);
    this.#arm();
  }

  /** Walks the heap from `index` down, and stops at `limit`. */
  #countUntil(untilMs: number, index: number, limit: number): number {
    if (limit === 0 || (this.#heap.data[index]?.atMs ?? Infinity) > untilMs) return 0;
    const count = 1 + this.#countUntil(untilMs, 2 * index + 1, limit - 1);
    return count + this.#countUntil(untilMs, 2 * index + 2, limit - count);
  }
}
