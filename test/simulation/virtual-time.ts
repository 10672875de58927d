import TinyQueue from "tinyqueue";
import type { Clock } from "../../src/kube/clock.ts";

interface Timer {
  atMs: number;
  order: number;
  run: (() => void) | undefined;
}

const settlePromises = () => new Promise((resolve) => setImmediate(resolve));

/** True time, which is also the API server's. It moves only from one timer to the next. */
export class VirtualTime implements Clock {
  #timers = new TinyQueue<Timer>([], (a, b) => a.atMs - b.atMs || a.order - b.order);
  #order = 0;
  #nowMs: number;

  constructor(startMs: number) {
    this.#nowMs = startMs;
  }

  nowMs = () => this.#nowMs;
  monotonicMs = () => this.#nowMs;

  after(delayMs: number, run: () => void) {
    const timer: Timer = {
      atMs: this.#nowMs + Math.ceil(Math.max(0, delayMs)),
      order: this.#order++,
      run,
    };
    this.#timers.push(timer);
    return () => void (timer.run = undefined);
  }

  async advance(ms: number) {
    const untilMs = this.#nowMs + ms;
    await settlePromises();
    for (let atOnce = 0; (this.#timers.peek()?.atMs ?? Infinity) <= untilMs;) {
      const { atMs, run } = this.#timers.pop()!;
      if (!run) continue;
      atOnce = atMs === this.#nowMs ? atOnce + 1 : 0;
      if (atOnce > 100_000) throw new Error("something spins without letting time pass");
      this.#nowMs = atMs;
      run();
      await settlePromises();
    }
    this.#nowMs = untilMs;
  }
}

/** One process's view of time. Everything that reaches the process comes through `after`. */
export class ProcessClock implements Clock {
  offsetMs = 0;
  dead = false;
  #time: VirtualTime;
  #held: (() => void)[] | undefined;

  constructor(time: VirtualTime) {
    this.#time = time;
  }

  nowMs = () => this.#time.nowMs() + this.offsetMs;
  monotonicMs = () => this.#time.nowMs();

  after(delayMs: number, callback: () => void) {
    let cancelled = false;
    const run = () => {
      if (this.dead || cancelled) return;
      if (this.#held) this.#held.push(run);
      else callback();
    };
    const cancel = this.#time.after(delayMs, run);
    return () => {
      cancelled = true;
      cancel();
    };
  }

  pause() {
    this.#held ??= [];
  }

  /** What fell due meanwhile runs in any order, as timers and sockets do after SIGCONT. */
  resume(delayOf: () => number) {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const run of held) this.#time.after(delayOf(), run);
  }
}
