/** The stretch of time that a calendar shows, by the clock of the schedule's zone. */
import { quote } from "../../api/text.ts";
import { parseRfc3339 } from "../../api/time.ts";
import { BadRequest } from "../../kube/http-server.ts";
import { DAY_MS } from "../../schedule/wall-clock.ts";
import { type Zone, zoneNamed } from "../../schedule/zone.ts";
import { type Period, type Unit, UNIT_MS } from "../history-protocol.ts";

const MONTHS = 3;
const DAYS = 14;
const HOURS = 24;

export interface PeriodChoice {
  readonly unit?: Unit;
  /** A reading of the zone's clock in the last month, day or hour to show. Default: the present. */
  readonly atMs?: number;
}

export function periodChoiceIn(query: URLSearchParams): PeriodChoice {
  const [unit, at] = [query.get("unit") || undefined, query.get("at")];
  if (unit && !Object.hasOwn(UNIT_MS, unit))
    throw new BadRequest(400, `unit ${quote(unit)} is not known; use day, hour or minute`);
  const atMs = at ? parseRfc3339(`${at}:00:00Z`) : undefined;
  if (at && !(atMs !== undefined && atMs > 0))
    throw new BadRequest(
      400,
      `at ${quote(at)} is not a date and an hour since 1970; write it as 2030-01-31T09`,
    );
  return { unit: unit as Unit | undefined, atMs };
}

/** The unit in which a cell holds a few runs at most, for runs at these times, in order. */
export function unitFor(times: readonly number[]): Unit {
  const gaps = times
    .slice(1)
    .map((ms, i) => ms - (times[i] ?? 0))
    .sort((a, b) => a - b);
  const usualMs = gaps[Math.floor(gaps.length / 2)] ?? Infinity;
  if (usualMs >= 6 * UNIT_MS.hour) return "day";
  return usualMs >= 10 * UNIT_MS.minute ? "hour" : "minute";
}

export function periodOf(
  zone: string,
  unit: Unit,
  atMs: number | undefined,
  instantMs: number,
): Period {
  const nowMs = instantMs + zoneNamed(zone).offsetMs(instantMs);
  const lastMs = Math.min(atMs ?? nowMs, nowMs);
  if (unit === "day") {
    const [year, month] = [new Date(lastMs).getUTCFullYear(), new Date(lastMs).getUTCMonth() + 1];
    return {
      unit,
      zone,
      nowMs,
      startMs: Date.UTC(year, month - MONTHS),
      endMs: Date.UTC(year, month),
    };
  }
  const [rowMs, rows] = unit === "hour" ? [DAY_MS, DAYS] : [UNIT_MS.hour, HOURS];
  const endMs = (Math.floor(lastMs / rowMs) + 1) * rowMs;
  return { unit, zone, nowMs, startMs: endMs - rows * rowMs, endMs };
}

/** Instants that enclose the period. Near a change of the clock they enclose a little more. */
export function boundsOf({ zone: name, startMs, endMs }: Period): {
  sinceMs: number;
  untilMs: number;
} {
  const zone = zoneNamed(name);
  const offsetsNear = (ms: number): number[] =>
    [ms - DAY_MS, ms + DAY_MS].map((each) => zone.offsetMs(each));
  return {
    sinceMs: startMs - Math.max(...offsetsNear(startMs)),
    untilMs: endMs - Math.min(...offsetsNear(endMs)),
  };
}

/** The cell of an instant, if it has one. An hour that the clock repeats shares its cells. */
export function cellIndexOf(
  { unit, startMs, endMs }: Period,
  zone: Zone,
  ms: number,
): number | undefined {
  const readingMs = ms + zone.offsetMs(ms);
  return readingMs >= startMs && readingMs < endMs
    ? Math.floor((readingMs - startMs) / UNIT_MS[unit])
    : undefined;
}
