/** The attempts that one worker is running. */
import type { Queryable } from "../database.ts";
import { messageOf } from "../errors.ts";
import { type AttemptOptions, RunningAttempt } from "./attempt.ts";
import { type Attempt, takenAway } from "./queue.ts";

export class HeldWork<Payload> {
  readonly #options: AttemptOptions<Payload>;
  readonly #onEnd: () => void;
  /** Each with the promise of its end. */
  readonly #running = new Map<RunningAttempt<Payload>, Promise<void>>();

  constructor(options: AttemptOptions<Payload>, onEnd: () => void) {
    this.#options = options;
    this.#onEnd = onEnd;
  }

  get size(): number {
    return this.#running.size;
  }

  get attempts(): Attempt[] {
    return [...this.#running.keys()].map(({ attempt }) => attempt);
  }

  start(attempt: Attempt): void {
    const { lost, log } = this.#options;
    if (lost.aborted) return;
    const running = new RunningAttempt(attempt, this.#options);
    const onLost = (): void => running.abort(messageOf(lost.reason));
    lost.addEventListener("abort", onLost);
    const ended = running
      .run()
      .catch((error: unknown) =>
        log(`cannot store the end of work ${attempt.id}: ${messageOf(error)}`),
      )
      .finally(() => {
        lost.removeEventListener("abort", onLost);
        this.#running.delete(running);
        this.#onEnd();
      });
    this.#running.set(running, ended);
  }

  /** Aborts the attempts whose work somebody has cancelled, requeued or deleted. */
  async abortTaken(on: Queryable): Promise<void> {
    const asked = [...this.#running.keys()];
    const attempts = asked.map(({ attempt }) => attempt);
    for (const { index, cancelled } of await takenAway(on, attempts)) {
      const running = asked[index];
      if (running && !running.done && this.#running.has(running))
        running.abort(`the work was ${cancelled ? "cancelled" : "taken from this worker"}`);
    }
  }

  async allEnded(): Promise<void> {
    await Promise.all(this.#running.values());
  }
}
