// Finds a schedule's ticks by reading the clock at every minute. It shares no code with src.
const formats = new Map<string, Intl.DateTimeFormat>();
const MINUTE = 60_000;

/** What a clock in the zone shows at an instant, as if that were UTC. */
export function clockReading(timeZone: string, atMs: number): number {
  if (timeZone === "UTC") return atMs;
  if (!formats.has(timeZone)) {
    const style = { dateStyle: "short", timeStyle: "medium", timeZone } as const;
    formats.set(timeZone, new Intl.DateTimeFormat("sv-SE", style));
  }
  return Date.parse(`${formats.get(timeZone)!.format(atMs).replace(" ", "T")}Z`);
}

/** Pairs of instant and reading for each minute. Start it before any change that matters. */
export function minuteReadings(zone: string, fromMs: number, toMs: number): [number, number][] {
  const readings: [number, number][] = [];
  for (let atMs = Math.floor(fromMs / MINUTE) * MINUTE; atMs <= toMs; atMs += MINUTE) {
    readings.push([atMs, clockReading(zone, atMs)]);
  }
  return readings;
}

export interface Pattern {
  matchesMinute: (reading: Date) => boolean;
  seconds: number[];
  everyHour: boolean;
}

export function oracleTicks(readings: [number, number][], pattern: Pattern): number[] {
  const ticks = new Set<number>();
  let highest = readings[0]![1] - MINUTE;
  for (const [atMs, reading] of readings) {
    // Under fixed hours, a reading counts when the clock first reaches it or jumps over it.
    for (let jumped = highest + MINUTE; jumped < reading && !pattern.everyHour; jumped += MINUTE) {
      if (pattern.matchesMinute(new Date(jumped))) ticks.add(atMs);
    }
    if ((pattern.everyHour || reading > highest) && pattern.matchesMinute(new Date(reading))) {
      for (const second of pattern.seconds) ticks.add(atMs + second * 1000);
    }
    highest = Math.max(highest, reading);
  }
  return [...ticks];
}
