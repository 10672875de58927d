/** How much each type of receiver is sent at once, and how often. */
import type { NotifierType } from "../../api/notifier.ts";

export interface Pacing {
  /** The most JobConfigs in one request. */
  readonly batch: number;
  /** The least time from one request to the next. */
  readonly gapMs: number;
  /** People read it: all that waits goes as one message, and the gap grows while more keeps coming. */
  readonly summarizes?: true;
  /** It forgets a problem that is not sent again. */
  readonly resendMs?: number;
}

const MAX_GAP_MS = 60_000;
const FOR_PEOPLE: Pacing = { batch: Infinity, gapMs: 5000, summarizes: true };

export const PACING: Readonly<Record<NotifierType, Pacing>> = {
  webhook: { batch: 1, gapMs: 0 },
  ping: { batch: 1, gapMs: 0 },
  // It takes about 120 calls a minute for each routing key.
  pagerduty: { batch: 1, gapMs: 500 },
  alertmanager: { batch: 100, gapMs: 0, resendMs: 60_000 },
  slack: FOR_PEOPLE,
  teams: FOR_PEOPLE,
  email: FOR_PEOPLE,
};

/** The gap after a request that came `quietMs` after the one before, which had `lastGapMs`. */
export function nextGapMs(
  { gapMs, summarizes }: Pacing,
  lastGapMs: number,
  quietMs: number,
): number {
  return summarizes && quietMs < 2 * lastGapMs ? Math.min(2 * lastGapMs, MAX_GAP_MS) : gapMs;
}
