import type { Clock } from "./clock.ts";

/** Work that has waited this long gets one turn in so many, whatever is ahead of it. Shortest wait first. */
export type Starvation = readonly { readonly waitedMs: number; readonly every: number }[];

interface Link<T> {
  readonly item: T;
  readonly sinceMs: number;
  next: Link<T> | undefined;
}

/** First in, first out within a priority level, and the lower level first. */
export class PriorityQueue<T> {
  readonly #clock: Clock;
  readonly #levels: { first: Link<T> | undefined; last: Link<T> | undefined }[];
  readonly #starvation: Starvation;
  #turn = 0;
  size = 0;

  constructor(clock: Clock, count: number, starvation: Starvation) {
    this.#starvation = starvation;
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
    this.#turn++;
    const waitedMs = this.#starvation.find(({ every }) => this.#turn % every === 0)?.waitedMs;
    const overdueMs = waitedMs === undefined ? -Infinity : this.#clock.monotonicMs() - waitedMs;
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
