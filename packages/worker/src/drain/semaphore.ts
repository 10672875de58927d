/** Lets so many things run at once, in order of asking. */
export class Semaphore {
  #free: number;
  readonly #waiting: (() => boolean)[] = [];

  constructor(count: number) {
    this.#free = count;
  }

  /** Calls `start` once a permit is free. It returns whether it took it, and must then `release`. */
  acquire(start: () => boolean): void {
    if (this.#free === 0) this.#waiting.push(start);
    else if (start()) this.#free--;
  }

  /** Resolves to false, with no permit, if none came free in time. */
  acquireWithin(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      let wanted = true;
      const giveUp = (): void => resolve((wanted = false));
      const timer = this.#free === 0 && ms < Infinity ? setTimeout(giveUp, ms) : undefined;
      this.acquire(() => {
        clearTimeout(timer);
        resolve(true);
        return wanted;
      });
    });
  }

  release(): void {
    for (let start; (start = this.#waiting.shift());) if (start()) return;
    this.#free++;
  }
}
