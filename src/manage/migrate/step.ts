/** A migration is a list of steps. Each looks at the cluster afresh, so it is safe to run again. */
import { sleep } from "../../kube/clock.ts";
import type { Session } from "../session.ts";

export interface Step {
  readonly what: string;
  readonly details?: readonly string[];
  /** Resolves once it has seen its effect. `tell` reports a wait. */
  readonly run: (tell: (message: string) => void) => Promise<void>;
}

export interface Plan {
  /** None if there is nothing left to do. */
  readonly steps: readonly Step[];
  /** What to do afterwards. */
  readonly closing: readonly string[];
}

const POLL_MS = 500;
const PATIENCE_MS = 180_000;

/** `what` completes "gave up waiting for". */
export async function until(
  { clock }: Session,
  what: string,
  holds: () => Promise<boolean>,
): Promise<void> {
  const giveUpMs = clock.monotonicMs() + PATIENCE_MS;
  while (!(await holds())) {
    if (clock.monotonicMs() > giveUpMs) throw new Error(`gave up waiting for ${what}`);
    await sleep(clock, POLL_MS);
  }
}
