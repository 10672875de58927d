import TinyQueue from "tinyqueue";
import type { Cancel, Clock } from "./clock.ts";

interface Alarm {
  readonly key: string;
  readonly atMs: number;
}

const earliestFirst = (a: Alarm, b: Alarm): number => a.atMs - b.atMs;

/**
 * One alarm per key, by the time of day, in a heap: cost follows what is due, not what exists.
 * The clock is read again on every whole second, so a jump is noticed within one.
 */
export class Alarms {
  readonly #clock: Clock;
  readonly #ring: (key: string) => void;
  readonly #set = new Map<string, Alarm>();
  #heap = new TinyQueue<Alarm>([], earliestFirst);
  #timer: { cancel: Cancel; dueMs: number } | undefined;

  constructor(clock: Clock, ring: (key: string) => void) {
    this.#clock = clock;
    this.#ring = ring;
  }

  /** How long ago the timer should have fired, if it has not. */
  get overdueMs(): number {
    return Math.max(0, this.#clock.monotonicMs() - (this.#timer?.dueMs ?? Infinity));
  }

  /** Replaces the key's alarm. Undefined clears it. */
  set(key: string, atMs: number | undefined): void {
    if (this.#set.get(key)?.atMs === atMs) return;
    if (atMs === undefined) this.#set.delete(key);
    else {
      const alarm = { key, atMs };
      this.#set.set(key, alarm);
      this.#heap.push(alarm);
      if (!this.#timer || this.#heap.peek() === alarm) this.#arm();
    }
    // Replaced alarms stay in the heap until they come due, or until they outnumber the rest.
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
      this.#ring(next.key);
    }
    this.#arm();
  }
}
