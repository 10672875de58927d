import { settlesAtOf } from "../kube/api-error.ts";
import type { Clock } from "../kube/clock.ts";

/** Creates that went unanswered. Each may have landed, or may yet until its time is up. */
export class UnconfirmedCreates {
  readonly #clock: Clock;
  /** By name: the monotonic time after which no create of it can land. */
  readonly #settlesAtMs = new Map<string, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get names(): string[] {
    return [...this.#settlesAtMs.keys()];
  }

  /** Those that can no longer land, so that one read now tells for good whether they did. */
  get settled(): string[] {
    return this.names.filter((name) => this.settlesInMs(name) === 0);
  }

  /** Takes in a failed create. Returns whether its outcome is unknown. */
  add(name: string, error: unknown): boolean {
    const atMs = settlesAtOf(error);
    if (atMs === undefined) return false;
    this.#settlesAtMs.set(name, Math.max(atMs, this.#settlesAtMs.get(name) ?? 0));
    return true;
  }

  delete(name: string): void {
    this.#settlesAtMs.delete(name);
  }

  /** 0 once no create of this name can land. */
  settlesInMs(name: string): number {
    return Math.max(0, (this.#settlesAtMs.get(name) ?? -Infinity) - this.#clock.monotonicMs());
  }
}
