/** Whether the cluster answers, whether an operator leads, and what time it is there. */
import { messageOf } from "../api/text.ts";
import { sleep } from "../kube/clock.ts";
import { isLeaderless, leadersOf } from "../manage/leader.ts";
import type { Session } from "../manage/session.ts";

const PERIOD_MS = 2000;
const SILENCE_MS = 5000;
/** The server's time comes in whole seconds, so a smaller difference is noise. */
const CLOCK_NOISE_MS = 3000;
/** A Lease is free for a moment at each start and hand-over. */
const LEADERLESS_THRESHOLD = 2;

export class ClusterProbe {
  aheadMs = 0;
  readonly #session: Session;
  #failure: string | undefined;
  #leaderlessProbes = 0;
  #request: { startedMs: number; over: boolean } | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  get lost(): string | undefined {
    const { startedMs = Infinity, over } = this.#request ?? {};
    const silent = !over && this.#session.clock.monotonicMs() - startedMs > SILENCE_MS;
    return this.#failure ?? (silent ? "the API server does not answer" : undefined);
  }

  get leaderless(): boolean {
    return this.#leaderlessProbes >= LEADERLESS_THRESHOLD;
  }

  get nowMs(): number {
    return this.#session.clock.nowMs() + this.aheadMs;
  }

  /** Called for as long as a page is open. It asks the cluster when the last answer is old. */
  poll(): void {
    const { clock, signal } = this.#session;
    if (this.#request) return;
    const request = { startedMs: clock.monotonicMs(), over: false };
    this.#request = request;
    void this.#ask().then(async () => {
      request.over = true;
      await sleep(clock, PERIOD_MS, signal);
      this.#request = undefined;
    });
  }

  async #ask(): Promise<void> {
    try {
      const { aheadMs } = await this.#session.client.about();
      if (Math.abs(aheadMs - this.aheadMs) > CLOCK_NOISE_MS) this.aheadMs = aheadMs;
      const leaders = await leadersOf(this.#session, this.#session.clock.nowMs() + aheadMs);
      this.#leaderlessProbes = isLeaderless(leaders) ? this.#leaderlessProbes + 1 : 0;
      this.#failure = undefined;
    } catch (error) {
      this.#failure = messageOf(error);
    }
  }
}
