import type { Clock } from "./clock.ts";

/** Work that has waited this long gets every fourth turn, whatever is ahead of it. */
const STARVATION_MS = 10_000;

interface Link<T> {
  readonly item: T;
  readonly sinceMs: number;
  next: Link<T> | undefined;
}

/** First in, first out within a priority level, and the lower level first. */
export class PriorityQueue<T> {
  readonly #clock: Clock;
  readonly #levels: { first: Link<T> | undefined; last: Link<T> | undefined }[];
  #turn = 0;
  size = 0;

  constructor(clock: Clock, count: number) {
    this.#clock = clock;
    this.#levels = Array.from({ length: count }, () => ({ first: undefined, last: undefined }));
  }

  push(item: T, index: number): void {
    const level = this.#levels[index];
    if (!level) throw new RangeError(`there is no level ${index}`);
    const link = { item, sinceMs: this.#clock.monotonicMs(), next: undefined };
    if (level.last) level.last.next = link;
    else level.first = link;
    level.last = link;
    this.size++;
  }

  take(): T | undefined {
    if (this.size === 0) return undefined;
    const overdueMs =
      ++this.#turn % 4 === 0 ? this.#clock.monotonicMs() - STARVATION_MS : -Infinity;
    const level =
      this.#levels.findLast(({ first }) => first && first.sinceMs < overdueMs) ??
      this.#levels.find(({ first }) => first);
    const link = level?.first;
    if (!link) return undefined;
    level.first = link.next;
    if (!link.next) level.last = undefined;
    this.size--;
    return link.item;
  }
}
