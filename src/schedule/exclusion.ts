import type { Schedule } from "../api/schedule.ts";
import { parseDay } from "../api/time.ts";
import type { Entry } from "./icalendar.ts";
import type { Timetable } from "./timetable.ts";
import { DAY_MS } from "./wall-clock.ts";
import type { Zone } from "./zone.ts";

/** Dates, as days since 1970. */
export type Days = ReadonlySet<number>;

/** The dates that the schedule lists itself. */
export function listedDays(schedule: Schedule | undefined): Days {
  return new Set(schedule?.exclude?.dates?.map((text) => parseDay(text) ?? NaN));
}

/** The days of a zone on which ticks are skipped. */
export class Exclusion {
  readonly #zone: Zone;
  readonly #lists: readonly Days[];
  readonly #entries: readonly Entry[];

  /** `entries` only explain the days in `lists`. */
  constructor(zone: Zone, lists: readonly Days[], entries: readonly Entry[] = []) {
    this.#entries = entries;
    this.#zone = zone;
    this.#lists = lists;
  }

  covers(tickMs: number): boolean {
    const day = this.#dayOf(tickMs);
    return this.#lists.some((days) => days.has(day));
  }

  /** What the calendars call that tick's day. */
  summariesOf(tickMs: number): string[] {
    const day = this.#dayOf(tickMs);
    const named = this.#entries.filter(({ summary, days }) => summary && days.includes(day));
    return [...new Set(named.map(({ summary }) => summary))];
  }

  /** The time at which `durationMs` have passed since `fromMs`, those days not counted. */
  after(fromMs: number, durationMs: number): number {
    for (let [atMs, leftMs] = [fromMs, durationMs]; ;) {
      const [endMs, excluded] = [this.#dayEndMs(atMs), this.covers(atMs)];
      if (!excluded && atMs + leftMs < endMs) return atMs + leftMs;
      [atMs, leftMs] = [endMs, excluded ? leftMs : leftMs - (endMs - atMs)];
    }
  }

  /** The timetable without the ticks of those days. */
  from(timetable: Timetable): Timetable {
    return {
      nextAfter: (afterMs) => {
        let tickMs = timetable.nextAfter(afterMs);
        while (tickMs !== undefined && this.covers(tickMs))
          tickMs = timetable.nextAfter(this.#dayEndMs(tickMs) - 1);
        return tickMs;
      },
    };
  }

  #dayOf(atMs: number): number {
    return Math.floor((atMs + this.#zone.offsetMs(atMs)) / DAY_MS);
  }

  /** The next midnight, or a clock change before it, since that moves midnight. */
  #dayEndMs(atMs: number): number {
    const midnightMs = atMs + DAY_MS - ((atMs + this.#zone.offsetMs(atMs)) % DAY_MS);
    return this.#zone.changeBetween(atMs, midnightMs) ?? midnightMs;
  }
}
