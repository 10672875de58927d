/** The one pool that runs all reconciles, and so bounds the requests in flight. */
import PQueue, { type Queue, type QueueAddOptions } from "p-queue";
import type { Clock } from "./clock.ts";
import { Congestion } from "./congestion.ts";

/** Most urgent first: what gets a started Job its pod, what creates a Job, and all the rest. */
export const PRIORITIES = ["launch", "tick", "routine"] as const;
export type Priority = (typeof PRIORITIES)[number];

/** A namespace whose requests hang, or that has thousands due, can fill only its own share. */
const NAMESPACE_SHARE = 1 / 4;
/** Work that has waited this long gets every fourth turn, whatever is ahead of it. */
const PATIENCE_MS = 10_000;

type Task = () => Promise<unknown>;

function laneQueue(clock: Clock): new () => Queue<Task, QueueAddOptions> {
  return class implements Queue<Task, QueueAddOptions> {
    readonly #lanes = PRIORITIES.map(() => ({
      items: [] as { run: Task; sinceMs: number }[],
      head: 0,
    }));
    #turn = 0;
    size = 0;

    enqueue(run: Task, options?: Partial<QueueAddOptions>): void {
      this.#lanes[options?.priority ?? 0]?.items.push({ run, sinceMs: clock.monotonicMs() });
      this.size++;
    }

    dequeue(): Task | undefined {
      const waiting = this.#lanes.filter(({ items, head }) => head < items.length);
      const overdueMs = ++this.#turn % 4 === 0 ? clock.monotonicMs() - PATIENCE_MS : -Infinity;
      const starved = waiting.findLast(
        ({ items, head }) => (items[head]?.sinceMs ?? 0) < overdueMs,
      );
      const lane = starved ?? waiting[0];
      if (!lane) return undefined;
      const item = lane.items[lane.head++];
      if (lane.head * 2 >= lane.items.length)
        [lane.items, lane.head] = [lane.items.slice(lane.head), 0];
      this.size--;
      return item?.run;
    }

    filter(): Task[] {
      throw new Error("tasks cannot be looked up");
    }

    setPriority(): void {
      throw new Error("a task keeps its priority");
    }
  };
}

export class Workers {
  readonly #congestion: Congestion;
  readonly #queueClass: ReturnType<typeof laneQueue>;
  readonly #all: PQueue<Queue<Task, QueueAddOptions>>;
  readonly #byNamespace = new Map<string, PQueue<Queue<Task, QueueAddOptions>>>();

  constructor(clock: Clock) {
    this.#queueClass = laneQueue(clock);
    this.#congestion = new Congestion(clock);
    this.#all = new PQueue({ concurrency: this.limit, queueClass: this.#queueClass });
  }

  get limit(): number {
    return this.#congestion.limit;
  }

  get #shareLimit(): number {
    return Math.floor(this.limit * NAMESPACE_SHARE);
  }

  /** Resizes the pool by how a write went. What is running is left to finish. */
  written(status: number, sentAtMs: number): void {
    this.#congestion.observe(status, sentAtMs);
    if (this.limit === this.#all.concurrency) return;
    this.#all.concurrency = this.limit;
    for (const share of this.#byNamespace.values()) share.concurrency = this.#shareLimit;
  }

  /** `task` must not reject. It never starts before this returns. */
  run(namespace: string, priority: Priority, task: () => Promise<void>): void {
    const options = { priority: PRIORITIES.indexOf(priority) };
    const deferred = (): Promise<void> => Promise.resolve().then(task);
    void this.#shareOf(namespace).add(() => this.#all.add(deferred, options), options);
  }

  async idle(): Promise<void> {
    await Promise.all([...this.#byNamespace.values()].map((share) => share.onIdle()));
  }

  #shareOf(namespace: string): PQueue<Queue<Task, QueueAddOptions>> {
    const existing = this.#byNamespace.get(namespace);
    if (existing) return existing;
    const share = new PQueue({ concurrency: this.#shareLimit, queueClass: this.#queueClass });
    share.once("idle", () => this.#byNamespace.delete(namespace));
    this.#byNamespace.set(namespace, share);
    return share;
  }
}
