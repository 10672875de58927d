import type { Clock } from "./clock.ts";

/** Work that has waited this long gets every fourth turn, whatever is ahead of it. */
const PATIENCE_MS = 10_000;

interface Link<T> {
  readonly item: T;
  readonly sinceMs: number;
  next: Link<T> | undefined;
}

/** First in, first out within a lane, and the lower lane first. */
export class Lanes<T> {
  readonly #clock: Clock;
  readonly #lanes: { first: Link<T> | undefined; last: Link<T> | undefined }[];
  #turn = 0;
  size = 0;

  constructor(clock: Clock, count: number) {
    this.#clock = clock;
    this.#lanes = Array.from({ length: count }, () => ({ first: undefined, last: undefined }));
  }

  push(item: T, index: number): void {
    const lane = this.#lanes[index];
    if (!lane) throw new RangeError(`there is no lane ${index}`);
    const link = { item, sinceMs: this.#clock.monotonicMs(), next: undefined };
    if (lane.last) lane.last.next = link;
    else lane.first = link;
    lane.last = link;
    this.size++;
  }

  take(): T | undefined {
    if (this.size === 0) return undefined;
    const overdueMs = ++this.#turn % 4 === 0 ? this.#clock.monotonicMs() - PATIENCE_MS : -Infinity;
    const lane =
      this.#lanes.findLast(({ first }) => first && first.sinceMs < overdueMs) ??
      this.#lanes.find(({ first }) => first);
    const link = lane?.first;
    if (!link) return undefined;
    lane.first = link.next;
    if (!link.next) lane.last = undefined;
    this.size--;
    return link.item;
  }
}
