/** Reads the calendars that schedules exclude. A tick is judged by a read at most a second old. */
import { LRUCache } from "lru-cache";
import type { JobConfig } from "../api/job-config.ts";
import { CONFIG_MAPS, type DataObject, keyOf, type ObjectRef } from "../api/kubernetes.ts";
import { messageOf, quote } from "../api/text.ts";
import { type Calendar, describeTimed, readCalendar } from "../schedule/calendar.ts";
import { type Days, listedDays } from "../schedule/exclusion.ts";
import { ScheduleError } from "../schedule/schedule-error.ts";
import type { Context } from "./context.ts";

const FRESH_MS = 1000;

/** A calendar, or what is wrong with it. */
type Reading = Calendar | string;

export class Calendars {
  readonly #context: Context;
  readonly #reads = new LRUCache<string, { sinceMs: number; reading: Promise<Reading> }>({
    max: 1024,
  });
  readonly #parsed = new LRUCache<string, { version: string; reading: Reading }>({ max: 256 });

  constructor(context: Context) {
    this.#context = context;
  }

  /** The days that the schedule excludes, or why they are not known. */
  async daysOf({ metadata: { namespace }, spec }: JobConfig): Promise<Days[] | string> {
    const { dates = [], calendars = [] } = spec.schedule?.exclude ?? {};
    const readings = await Promise.all(calendars.map((name) => this.#read({ namespace, name })));
    const lists: Days[] = dates.length > 0 ? [listedDays(spec.schedule)] : [];
    for (const [i, reading] of readings.entries()) {
      if (typeof reading === "string")
        return `the calendar ${quote(calendars[i] ?? "")} cannot be used: ${reading}`;
      lists.push(reading.days);
    }
    return lists;
  }

  #read(ref: ObjectRef): Promise<Reading> {
    const { client, clock } = this.#context;
    const [known, sinceMs] = [this.#reads.get(keyOf(ref)), clock.monotonicMs()];
    if (known && sinceMs - known.sinceMs < FRESH_MS) return known.reading;
    const reading = client
      .get(CONFIG_MAPS, ref)
      .then(
        (object) => (object ? this.#parse(object) : "there is no such ConfigMap; create it"),
        messageOf,
      );
    this.#reads.set(keyOf(ref), { sinceMs, reading });
    return reading;
  }

  #parse(object: DataObject): Reading {
    const { uid, resourceVersion: version } = object.metadata;
    const known = this.#parsed.get(uid);
    if (known?.version === version) return known.reading;
    let reading: Reading;
    try {
      reading = readCalendar(object, this.#context.clock.nowMs());
      if (reading.timed > 0)
        this.#context.events.warn(object, "CalendarEventsIgnored", describeTimed(reading.timed));
    } catch (error) {
      if (!(error instanceof ScheduleError)) throw error;
      reading = error.message;
    }
    this.#parsed.set(uid, { version, reading });
    return reading;
  }
}
