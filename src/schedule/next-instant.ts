/** Turns clock readings into instants, which is where clock changes matter. */
import type { Expression } from "./expression.ts";
import { DAY_MS, nextReading } from "./wall-clock.ts";
import type { Zone } from "./zone.ts";

/** No clock change moves the reading this far, so one that is farther off cannot matter. */
const REACH_MS = 2 * DAY_MS;

/**
 * The earliest reading that can fire at or after `atMs`, for a schedule with fixed hours.
 * Readings that a change skips fire at its instant; those that it repeats have fired already.
 */
function firstOpenReading(zone: Zone, atMs: number): number {
  const reading = atMs + zone.offsetMs(atMs);
  const changeMs = zone.changeBetween(atMs - REACH_MS, atMs);
  if (changeMs === undefined) return reading;
  const interrupted = changeMs + zone.offsetMs(changeMs - 1000);
  return changeMs === atMs ? interrupted : Math.max(reading, interrupted);
}

/** The first instant after `afterMs` at which the expression fires in `zone`. */
export function nextInstant(
  expression: Expression,
  zone: Zone,
  afterMs: number,
): number | undefined {
  const everyHour = expression.hours.length === 24;
  let fromMs = Math.floor(afterMs / 1000) * 1000 + 1000;
  for (;;) {
    const offsetMs = zone.offsetMs(fromMs);
    const first = everyHour ? fromMs + offsetMs : firstOpenReading(zone, fromMs);
    const reading = nextReading(expression, first);
    const guessMs = reading === undefined ? Infinity : Math.max(fromMs, reading - offsetMs);
    const changeMs = zone.changeBetween(fromMs, Math.min(guessMs, fromMs + REACH_MS));
    if (changeMs !== undefined) fromMs = changeMs;
    else if (reading === undefined) return undefined;
    else if (guessMs <= fromMs + REACH_MS) return guessMs;
    else fromMs = Math.max(fromMs + REACH_MS, guessMs - REACH_MS);
  }
}
