import { refOf } from "../api/kubernetes.ts";
import { messageOf } from "../api/text.ts";
import { ApiError } from "./api-error.ts";
import type { Cancel } from "./clock.ts";
import { backoffMs, type Runtime } from "./runtime.ts";
import { TimerHeap } from "./timer-heap.ts";
import type { Priority, Workers } from "./workers.ts";

const FIRST_BACKOFF_MS = 50;
const MAX_BACKOFF_MS = 20_000;

/** The time of day at which to look at the key again, if any. */
export type WakeAt = number | undefined;

export interface QueueOptions {
  readonly name: string;
  readonly priority: Priority;
  /** Reads current state. If it rejects, the key is tried again after a growing delay. */
  readonly reconcile: (key: string) => Promise<WakeAt>;
  /** Hears a second ahead that keys will be looked at. See `TimerHeap`. */
  readonly onApproach?: (count: number) => void;
  readonly onDone?: (seconds: number, error?: unknown) => void;
}

/** Keys are `namespace/…`. Repeated adds merge, and one key never runs twice at once. */
export class WorkQueue {
  readonly options: QueueOptions;
  readonly #workers: Workers;
  readonly #runtime: Runtime;
  readonly #timers: TimerHeap;
  readonly #states = new Map<string, "waiting" | "running" | "dirty">();
  readonly #delays = new Map<string, { cancel: Cancel; dueMs: number }>();
  readonly #failures = new Map<string, number>();
  #running = 0;
  #stopped = false;

  constructor(options: QueueOptions, workers: Workers, runtime: Runtime) {
    this.options = options;
    this.#workers = workers;
    this.#runtime = runtime;
    this.#timers = new TimerHeap(runtime.clock, (key) => this.add(key), options.onApproach);
  }

  get load(): { waiting: number; running: number; overdueMs: number } {
    const running = this.#running;
    return { waiting: this.#states.size - running, running, overdueMs: this.#timers.overdueMs };
  }

  add(key: string): void {
    if (this.#stopped) return;
    const state = this.#states.get(key);
    if (state === "running") this.#states.set(key, "dirty");
    if (state !== undefined) return;
    this.#states.set(key, "waiting");
    this.#workers.run(refOf(key).namespace, this.options.priority, () => this.#work(key));
  }

  /** Of several delays for one key, the first to end counts. */
  addAfter(key: string, delayMs: number): void {
    const { clock } = this.#runtime;
    const dueMs = clock.monotonicMs() + delayMs;
    const earlier = this.#delays.get(key);
    if (this.#stopped || (earlier && earlier.dueMs <= dueMs)) return;
    earlier?.cancel();
    const cancel = clock.after(delayMs, () => {
      this.#delays.delete(key);
      this.add(key);
    });
    this.#delays.set(key, { cancel, dueMs });
  }

  /** Nothing new starts. `Workers.idle` waits for what is running. */
  stop(): void {
    this.#stopped = true;
    this.#timers.stop();
    for (const { cancel } of this.#delays.values()) cancel();
  }

  async #work(key: string): Promise<void> {
    const stopped = (): boolean => this.#stopped;
    if (stopped()) return;
    const { clock } = this.#runtime;
    const startedMs = clock.monotonicMs();
    this.#states.set(key, "running");
    this.#running++;
    let failure: unknown;
    try {
      const wakeAtMs = await this.options.reconcile(key);
      this.#failures.delete(key);
      if (!stopped()) this.#timers.set(key, wakeAtMs);
    } catch (error) {
      failure = error;
      if (!stopped()) this.#retry(key, error);
    }
    const dirty = this.#states.get(key) === "dirty";
    this.#states.delete(key);
    this.#running--;
    this.options.onDone?.((clock.monotonicMs() - startedMs) / 1000, failure);
    if (dirty) this.add(key);
  }

  #retry(key: string, error: unknown): void {
    const failures = this.#failures.get(key) ?? 0;
    this.#failures.set(key, failures + 1);
    const context = { queue: this.options.name, key };
    if (error instanceof ApiError)
      this.#runtime.log.warn(context, `will retry: ${messageOf(error)}`);
    else this.#runtime.log.error({ ...context, err: error }, "reconcile failed; will retry");
    this.addAfter(key, backoffMs(this.#runtime, failures, FIRST_BACKOFF_MS, MAX_BACKOFF_MS));
  }
}
