import type { Clock } from "../kube/clock.ts";

/** Creates of Jobs that went unanswered. Such a Job must stay, or a late one would find its name free. */
export class LateCreates {
  readonly #clock: Clock;
  /** By Job: the monotonic time until which a create may still land. */
  readonly #untilMs = new Map<string, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  expect(jobKey: string, settlesAtMs: number): void {
    for (const old of this.#untilMs.keys())
      if (this.settlesInMs(old) <= 0) this.#untilMs.delete(old);
    this.#untilMs.set(jobKey, Math.max(settlesAtMs, this.#untilMs.get(jobKey) ?? 0));
  }

  /** Positive while a create of the Job may still land. */
  settlesInMs(jobKey: string): number {
    return (this.#untilMs.get(jobKey) ?? -Infinity) - this.#clock.monotonicMs();
  }
}
