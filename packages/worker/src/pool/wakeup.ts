/** Cuts short the pause of a loop, also if it is asked to before the pause has begun. */
export class Wakeup {
  #controller = new AbortController();

  /** Call it as each turn of the loop begins, and pause under the signal that it returns. */
  nextTurn(): AbortSignal {
    this.#controller = new AbortController();
    return this.#controller.signal;
  }

  readonly wake = (): void => this.#controller.abort();
}
