/** The one pool that runs all reconciles, and so bounds the requests in flight. */
import type { Cancel, Clock } from "./clock.ts";
import { ConcurrencyLimit } from "./concurrency-limit.ts";
import { PriorityQueue, type Starvation } from "./priority-queue.ts";

/** Most urgent first: what gets a started Job its pod, what creates a Job, and all the rest. */
export const PRIORITIES = ["launch", "tick", "routine"] as const;
export type Priority = (typeof PRIORITIES)[number];

/** A namespace whose requests hang, or that has thousands due, can fill only its own share. */
const NAMESPACE_SHARE = 1 / 4;
/**
 * A namespace that was idle starts with few workers. Ticks fall due together, so those of small
 * namespaces are through before the requests of a large one slow the API server down.
 */
const SLOW_START = { workers: 2, ms: 100 };

const LASTING_LOAD = { waitedMs: 120_000, every: 4 };
/**
 * A burst gives up very few turns to its own statuses, since each costs the API server as much as
 * most of a tick. It gives more to other namespaces, and a load that lasts gives up more still.
 */
const STARVATION: Record<"share" | "pool", Starvation> = {
  share: [{ waitedMs: 10_000, every: 256 }, LASTING_LOAD],
  pool: [{ waitedMs: 10_000, every: 32 }, LASTING_LOAD],
};

/** Work that needs no request never leaves the event loop, and would hold up timers and the Lease. */
const TASKS_PER_TURN = 100;

interface Task {
  readonly run: () => Promise<void>;
  readonly level: number;
  readonly share: Share;
}

/** The work of one namespace, for as long as it has any. */
interface Share {
  readonly namespace: string;
  readonly waiting: PriorityQueue<Task>;
  /** Tasks that run, or wait only for a worker. */
  admitted: number;
  open: boolean;
  cancelSlowStart: Cancel | undefined;
}

export class Workers {
  readonly #clock: Clock;
  readonly #concurrency: ConcurrencyLimit;
  readonly #admitted: PriorityQueue<Task>;
  readonly #shares = new Map<string, Share>();
  readonly #onIdle: (() => void)[] = [];
  #running = 0;
  #leftInTurn = TASKS_PER_TURN;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#concurrency = new ConcurrencyLimit(clock);
    this.#admitted = new PriorityQueue(clock, PRIORITIES.length, STARVATION.pool);
  }

  get limit(): number {
    return this.#concurrency.limit;
  }

  /** The most that one namespace can run at once. */
  get shareLimit(): number {
    return Math.floor(this.limit * NAMESPACE_SHARE);
  }

  /** Resizes the pool by how a write went. What is running is left to finish. */
  written(status: number, sentAtMs: number): void {
    const before = this.limit;
    this.#concurrency.observe(status, sentAtMs);
    if (this.limit > before) for (const share of this.#shares.values()) this.#fill(share);
  }

  /** `run` must not reject. It never starts before this returns. */
  run(namespace: string, priority: Priority, run: () => Promise<void>): void {
    const [share, level] = [this.#shareOf(namespace), PRIORITIES.indexOf(priority)];
    share.waiting.push({ run, level, share }, level);
    this.#fill(share);
  }

  idle(): Promise<void> {
    if (this.#shares.size === 0) return Promise.resolve();
    return new Promise((resolve) => this.#onIdle.push(resolve));
  }

  #shareOf(namespace: string): Share {
    const known = this.#shares.get(namespace);
    if (known) return known;
    const waiting = new PriorityQueue<Task>(this.#clock, PRIORITIES.length, STARVATION.share);
    const share = { namespace, waiting, admitted: 0, open: false, cancelSlowStart: undefined };
    this.#shares.set(namespace, share);
    return share;
  }

  #fill(share: Share): void {
    while (share.admitted < (share.open ? this.shareLimit : SLOW_START.workers)) {
      const task = share.waiting.take();
      if (!task) break;
      share.admitted++;
      this.#admitted.push(task, task.level);
    }
    if (share.waiting.size > 0 && !share.open) {
      share.cancelSlowStart ??= this.#clock.after(SLOW_START.ms, () => {
        share.open = true;
        this.#fill(share);
      });
    }
    this.#dispatch();
  }

  #dispatch(): void {
    while (this.#running < this.limit && this.#leftInTurn > 0) {
      const task = this.#admitted.take();
      if (!task) break;
      if (--this.#leftInTurn === 0) {
        this.#clock.after(0, () => {
          this.#leftInTurn = TASKS_PER_TURN;
          this.#dispatch();
        });
      }
      this.#running++;
      void Promise.resolve()
        .then(task.run)
        .then(() => this.#finish(task.share));
    }
  }

  #finish(share: Share): void {
    this.#running--;
    share.admitted--;
    this.#fill(share);
    if (share.admitted > 0) return;
    share.cancelSlowStart?.();
    this.#shares.delete(share.namespace);
    if (this.#shares.size === 0) for (const resolve of this.#onIdle.splice(0)) resolve();
  }
}
