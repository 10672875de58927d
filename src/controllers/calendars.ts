/** Reads the calendars that schedules exclude. A tick is judged by a read at most a second old. */
import { LRUCache } from "lru-cache";
import type { JobConfig } from "../api/job-config.ts";
import { CONFIG_MAPS, type DataObject, keyOf, type ObjectRef } from "../api/kubernetes.ts";
import type { EventFilter } from "../api/schedule.ts";
import { messageOf, quote } from "../api/text.ts";
import {
  type Calendar,
  describeExpiry,
  describeTimed,
  readCalendar,
} from "../schedule/calendar.ts";
import { type Days, listedDays } from "../schedule/exclusion.ts";
import { ScheduleError } from "../schedule/schedule-error.ts";
import type { Context } from "./context.ts";

const FRESH_MS = 1000;

/** A calendar, or what is wrong with it. */
type Reading = Pick<Calendar, "days" | "lastDay"> | string;

export interface ExcludedDays {
  /** Or why they are not known. */
  readonly days: Days[] | string;
  /** What to say of each calendar that has no date ahead. Undefined unless calendars were read. */
  readonly expired?: readonly string[];
}

export class Calendars {
  readonly #context: Context;
  readonly #reads = new LRUCache<string, { sinceMs: number; reading: Promise<Reading> }>({
    max: 1024,
  });
  readonly #parsed = new LRUCache<string, { version: string; reading: Reading }>({ max: 256 });

  constructor(context: Context) {
    this.#context = context;
  }

  async daysOf({ metadata: { namespace }, spec: { schedule } }: JobConfig): Promise<ExcludedDays> {
    if (!schedule?.exclude) return { days: [] };
    const { clock, settings } = this.#context;
    const { dates = [], calendars = [], events } = schedule.exclude;
    const readings = await Promise.all(
      calendars.map((name) => this.#read({ namespace, name }, events)),
    );
    const days: Days[] = dates.length > 0 ? [listedDays(schedule)] : [];
    const expired: string[] = [];
    for (const [i, reading] of readings.entries()) {
      const name = calendars[i] ?? "";
      if (typeof reading === "string")
        return { days: `the calendar ${quote(name)} cannot be used: ${reading}` };
      days.push(reading.days);
      const expiry = describeExpiry(
        name,
        reading,
        { schedule, cron: settings().cron },
        clock.nowMs(),
      );
      if (expiry) expired.push(expiry);
    }
    return { days, expired: calendars.length > 0 ? expired : undefined };
  }

  #read(ref: ObjectRef, filter: EventFilter | undefined): Promise<Reading> {
    const { client, clock } = this.#context;
    const key = JSON.stringify([keyOf(ref), filter]);
    const [known, sinceMs] = [this.#reads.get(key), clock.monotonicMs()];
    if (known && sinceMs - known.sinceMs < FRESH_MS) return known.reading;
    const reading = client
      .get(CONFIG_MAPS, ref)
      .then(
        (object) =>
          object ? this.#parse(object, filter) : "there is no such ConfigMap; create it",
        messageOf,
      );
    this.#reads.set(key, { sinceMs, reading });
    return reading;
  }

  #parse(object: DataObject, filter: EventFilter | undefined): Reading {
    const { uid, resourceVersion: version } = object.metadata;
    const key = JSON.stringify([uid, filter]);
    const known = this.#parsed.get(key);
    if (known?.version === version) return known.reading;
    let reading: Reading;
    try {
      const { days, lastDay, timed } = readCalendar(object, this.#context.clock.nowMs(), filter);
      reading = { days, lastDay };
      if (timed > 0)
        this.#context.events.warn(object, "CalendarEventsIgnored", describeTimed(timed));
    } catch (error) {
      if (!(error instanceof ScheduleError)) throw error;
      reading = error.message;
    }
    this.#parsed.set(key, { version, reading });
    return reading;
  }
}
