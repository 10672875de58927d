/** Time zones, from the runtime's tz database. */
import { LRUCache } from "lru-cache";
import { closest, quote } from "../api/text.ts";
import { ScheduleError } from "./schedule-error.ts";
import { DAY_MS } from "./wall-clock.ts";

export interface Zone {
  /** What to add to an instant to get the clock's reading. */
  offsetMs(atMs: number): number;
  /** The first instant in (`afterMs`, `untilMs`] that has a new offset. */
  changeBetween(afterMs: number, untilMs: number): number | undefined;
}

/** One UTC day, from just after its midnight up to the next. No zone changes twice in one. */
interface ZoneDay {
  readonly beforeMs: number;
  readonly afterMs: number;
  readonly changeMs: number | undefined;
}

function signedMs(sign = "+", hours = "0", minutes = "0", seconds = "0"): number {
  const size = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return (sign === "+" ? size : -size) * 1000;
}

class NamedZone implements Zone {
  readonly #format: Intl.DateTimeFormat;
  readonly #days = new LRUCache<number, ZoneDay>({ max: 512 });

  constructor(format: Intl.DateTimeFormat) {
    this.#format = format;
  }

  offsetMs(atMs: number): number {
    const { beforeMs, afterMs, changeMs } = this.#day(Math.floor(atMs / DAY_MS));
    return changeMs !== undefined && atMs >= changeMs ? afterMs : beforeMs;
  }

  changeBetween(afterMs: number, untilMs: number): number | undefined {
    for (let day = Math.floor(afterMs / DAY_MS); day * DAY_MS < untilMs; day++) {
      const { changeMs } = this.#day(day);
      if (changeMs !== undefined && changeMs > afterMs && changeMs <= untilMs) return changeMs;
    }
    return undefined;
  }

  #day(day: number): ZoneDay {
    const cached = this.#days.get(day);
    if (cached) return cached;
    let [low, high] = [day * DAY_MS, (day + 1) * DAY_MS];
    const [beforeMs, afterMs] = [this.#ask(low), this.#ask(high)];
    while (beforeMs !== afterMs && high - low > 1000) {
      const middle = Math.floor((low + high) / 2000) * 1000;
      if (this.#ask(middle) === beforeMs) low = middle;
      else high = middle;
    }
    const result = { beforeMs, afterMs, changeMs: beforeMs === afterMs ? undefined : high };
    this.#days.set(day, result);
    return result;
  }

  #ask(atMs: number): number {
    const match = /GMT([+−-])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.#format.format(atMs));
    return signedMs(...(match?.slice(1) ?? []));
  }
}

function fixedZone(offsetMs: number): Zone {
  return { offsetMs: () => offsetMs, changeBetween: () => undefined };
}

// Intl also takes abbreviations such as PST and IST, which the tz database leaves out as ambiguous.
const SHORT_NAMES = new Set("CET EET EST HST MET MST PRC ROC ROK UCT WET".split(" "));

function namedZone(name: string): Zone | undefined {
  if (!/^[A-Z][\w+-]*(\/[A-Z][\w+-]*)*$/.test(name)) return undefined;
  if (name.length === 3 && !SHORT_NAMES.has(name)) return undefined;
  try {
    const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    const resolved = format.resolvedOptions().timeZone;
    const wrongCase = resolved !== name && resolved.toLowerCase() === name.toLowerCase();
    return wrongCase ? undefined : new NamedZone(format);
  } catch {
    return undefined;
  }
}

function offsetZone(name: string): Zone | undefined {
  if (["UTC", "GMT", "Local"].includes(name)) return fixedZone(0);
  const match = /^(?:UTC|GMT)([+-])(?:(\d\d?)(?::([0-5]\d))?|(\d\d)([0-5]\d))$/.exec(name);
  if (!match) return undefined;
  const offsetMs = signedMs(match[1], match[2] ?? match[4], match[3] ?? match[5]);
  return Math.abs(offsetMs) <= DAY_MS ? fixedZone(offsetMs) : undefined;
}

const zones = new LRUCache<string, Zone>({ max: 1024 });

/** Throws ScheduleError for a name that is not a zone. */
export function zoneNamed(name: string): Zone {
  const zone = zones.get(name) ?? offsetZone(name) ?? namedZone(name);
  if (zone) {
    zones.set(name, zone);
    return zone;
  }
  const match = closest(name, ["UTC", ...Intl.supportedValuesOf("timeZone")]);
  const mend =
    match !== undefined && (name.length > 3 || name.toUpperCase() === match)
      ? `did you mean ${quote(match)}?`
      : 'use a tz database name such as "Europe/Berlin", or an offset such as "UTC+05:30"';
  throw new ScheduleError(`${quote(name)} is not a time zone: ${mend}`);
}
