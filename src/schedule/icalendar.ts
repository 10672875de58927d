/** The days that the all-day events of an iCalendar file cover. */
import type ICAL from "ical.js";
import { LIMITS } from "../api/limits.ts";
import { loadLibrary } from "../api/on-demand.ts";
import type { EventFilter } from "../api/schedule.ts";
import { messageOf, quote } from "../api/text.ts";
import { parseDay } from "../api/time.ts";
import { matchesFilter } from "./event-filter.ts";
import { type Recurrence, repeatsOf } from "./recurrence.ts";
import { ScheduleError } from "./schedule-error.ts";
import { DAY_MS } from "./wall-clock.ts";

type Component = InstanceType<typeof ICAL.Component>;
type Time = InstanceType<typeof ICAL.Time>;
type Recur = InstanceType<typeof ICAL.Recur>;

/** The days of one event, or of one line of a list. */
export interface Entry {
  readonly summary: string;
  readonly days: readonly number[];
}

export interface Contents {
  readonly entries: Entry[];
  /** How many events were passed over for having a time of day, and how many by the filter. */
  readonly timed: number;
  readonly filtered: number;
}

const ical = (): typeof ICAL => loadLibrary("ical.js") as typeof ICAL;

const FREQUENCIES = ["YEARLY", "MONTHLY", "WEEKLY", "DAILY"] as const;
const RULE_PARTS = ["BYMONTH", "BYMONTHDAY", "BYDAY", "BYSETPOS"];
/** What RRULE is renamed to. Otherwise one bad rule fails the whole file, with no word of its event. */
const UNREAD_RULE = "x-unread-rrule";
const RULE_MEND = "list its dates instead, or pass over it with exclude.events";
const WEEKDAYS = ["SU", "MO", "TU", "WE", "TH", "FR", "SA"];

/** Outlook writes some all-day events with times, in UTC, so the nearest midnight counts. */
function dayOf({ year, month, day, hour }: Time): number {
  return Date.UTC(year, month - 1, day) / DAY_MS + (hour >= 12 ? 1 : 0);
}

function textOf(event: Component, name: string): string {
  return String(event.getFirstPropertyValue(name) ?? "").trim();
}

function fault(event: Component, problem: string): ScheduleError {
  const name = textOf(event, "summary") || textOf(event, "uid");
  return new ScheduleError(`the event ${quote(name)} ${problem}`);
}

function categoriesOf(event: Component): string[] {
  return event.getAllProperties("categories").flatMap((each) => each.getValues().map(String));
}

function timesOf(event: Component, name: string): Time[] {
  return event.getAllProperties(name).flatMap((property) => {
    // The library reads 30 February as a day in March, and fails on a date without VALUE=DATE.
    const texts = (property.toJSON() as unknown[]).slice(3).map(String);
    return texts.map((text) => {
      if (parseDay(text.slice(0, 10)) === undefined)
        throw fault(event, `has no valid date in ${name.toUpperCase()}; correct it`);
      return /T\d\d:\d\d:\d\d/.test(text)
        ? ical().Time.fromDateTimeString(text)
        : ical().Time.fromDateString(text.slice(0, 10));
    });
  });
}

function isAt(time: Time, hour: number, minute: number): boolean {
  return time.hour === hour && time.minute === minute;
}

/** Undefined for an event that has a time of day. */
function spanOf(event: Component): { first: number; length: number } | undefined {
  const [[start], [end]] = [timesOf(event, "dtstart"), timesOf(event, "dtend")];
  if (!start) throw fault(event, "has no DTSTART; add one");
  const duration = event.getFirstPropertyValue("duration");
  const seconds = duration instanceof ical().Duration ? duration.toSeconds() : 0;
  // Many programs end a day at 23:59 or 23:59:59.
  const given = seconds % 86_400 >= 86_340 ? Math.ceil(seconds / 86_400) : seconds / 86_400;
  const length = end ? dayOf(end) - dayOf(start) : given;
  const atMidnight = isAt(start, 0, 0) && (!end || isAt(end, 0, 0) || isAt(end, 23, 59));
  const flagged = String(event.getFirstPropertyValue("x-microsoft-cdo-alldayevent")) === "TRUE";
  if (!start.isDate && !flagged && !(atMidnight && length >= 1)) return undefined;
  if (length < 0) throw fault(event, "ends before it starts; correct DTEND");
  return { first: dayOf(start), length: Math.max(1, Math.ceil(length)) };
}

function parseRule(event: Component, text: string): Recur {
  try {
    return ical().Recur.fromString(text);
  } catch {
    throw fault(event, `has a rule that cannot be read, ${quote(text)}; ${RULE_MEND}`);
  }
}

function recurrenceOf(event: Component, text: string, lastDay: number): Recurrence {
  const rule = parseRule(event, text);
  const { parts, until, interval, count, wkst } = rule;
  const freq = FREQUENCIES.find((each) => each === rule.freq);
  if (!freq || Object.keys(parts).some((part) => !RULE_PARTS.includes(part)))
    throw fault(event, `repeats by a rule that Tenpu cannot follow, ${quote(text)}; ${RULE_MEND}`);
  const distinct = <T>(values: T[] | undefined): T[] | undefined => values && [...new Set(values)];
  return {
    freq,
    interval: Math.max(1, interval),
    count: Math.max(1, count ?? Infinity),
    // The last second of a day is no reason to take in the next.
    until: until ? Math.min(lastDay, dayOf(until) - Number(isAt(until, 23, 59))) : lastDay,
    weekStart: wkst - 1,
    months: distinct(parts.BYMONTH),
    monthDays: distinct(parts.BYMONTHDAY),
    weekdays: distinct(parts.BYDAY)?.map((text) => ({
      weekday: WEEKDAYS.indexOf(text.slice(-2)),
      nth: Number(text.slice(0, -2)),
    })),
    positions: distinct(parts.BYSETPOS),
  };
}

function eventsIn(text: string): Component[] {
  const parsed = ical().parse(
    text.replace(/^RRULE(;[^:\n]*)?:/gim, `${UNREAD_RULE}:`),
  ) as unknown[];
  const calendars = (typeof parsed[0] === "string" ? [parsed] : parsed) as unknown[][];
  return calendars.flatMap((each) => new (ical().Component)(each).getAllSubcomponents("vevent"));
}

/** The first day of each occurrence, with those that a separate event has moved. */
function startsOf(
  event: Component,
  first: number,
  lastDay: number,
  spend: (days: number) => void,
): number[] {
  const rules = event
    .getAllProperties(UNREAD_RULE)
    .map((each) => recurrenceOf(event, String(each.getFirstValue()), lastDay));
  const dropped = new Set(timesOf(event, "exdate").map(dayOf));
  return [first, ...timesOf(event, "rdate").map(dayOf)]
    .concat(...rules.map((rule) => repeatsOf(rule, first, spend)))
    .filter((day) => !dropped.has(day));
}

function expand(all: readonly Component[], lastDay: number, filter: EventFilter): Contents {
  const moved = new Set(
    all.flatMap((event) =>
      timesOf(event, "recurrence-id").map((time) => `${textOf(event, "uid")} ${dayOf(time)}`),
    ),
  );
  const standing = all.filter((event) => textOf(event, "status").toUpperCase() !== "CANCELLED");
  const events = standing.filter((event) =>
    matchesFilter(filter, textOf(event, "summary"), categoriesOf(event)),
  );
  let budget: number = LIMITS.calendarDays.max;
  const entryOf = (event: Component): Entry | [] => {
    const span = spanOf(event);
    if (!span) return [];
    const spend = (count: number): void => {
      if ((budget -= count) < 0)
        throw fault(event, `takes the calendar past ${LIMITS.calendarDays.max} days; shorten it`);
    };
    const starts = startsOf(event, span.first, lastDay, spend);
    const series = event.hasProperty("recurrence-id") ? undefined : textOf(event, "uid");
    spend(starts.length * span.length);
    const days = starts
      .filter((day) => series === undefined || !moved.has(`${series} ${day}`))
      .flatMap((start) => Array.from({ length: span.length }, (_, i) => start + i));
    return { summary: textOf(event, "summary"), days };
  };
  const entries = events.flatMap((event) => {
    try {
      return entryOf(event);
    } catch (error) {
      if (error instanceof ScheduleError) throw error;
      throw fault(event, `cannot be read (${quote(messageOf(error))}); correct or remove it`);
    }
  });
  return {
    entries,
    timed: events.length - entries.length,
    filtered: standing.length - events.length,
  };
}

/** Repeats are followed up to `lastDay`. Throws ScheduleError. */
export function readICalendar(text: string, lastDay: number, filter: EventFilter): Contents {
  if (!/^END:VCALENDAR\s*$/i.test(text.slice(text.trimEnd().lastIndexOf("\n") + 1)))
    throw new ScheduleError("the iCalendar file is cut short; export it again");
  try {
    return expand(eventsIn(text), lastDay, filter);
  } catch (error) {
    if (error instanceof ScheduleError) throw error;
    throw new ScheduleError("it is not a valid iCalendar file; export it again", { cause: error });
  }
}
