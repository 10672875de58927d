/** The days that the all-day events of an iCalendar file cover. */
import type ICAL from "ical.js";
import { LIMITS } from "../api/limits.ts";
import { loadLibrary } from "../api/on-demand.ts";
import { quote } from "../api/text.ts";
import { parseDay } from "../api/time.ts";
import { type Recurrence, repeatsOf } from "./recurrence.ts";
import { ScheduleError } from "./schedule-error.ts";
import { DAY_MS } from "./wall-clock.ts";

type Component = InstanceType<typeof ICAL.Component>;
type Time = InstanceType<typeof ICAL.Time>;
type Recur = InstanceType<typeof ICAL.Recur>;

const ical = (): typeof ICAL => loadLibrary("ical.js") as typeof ICAL;

const FREQUENCIES = ["YEARLY", "MONTHLY", "WEEKLY", "DAILY"] as const;
const RULE_PARTS = ["BYMONTH", "BYMONTHDAY", "BYDAY", "BYSETPOS"];
const WEEKDAYS = ["SU", "MO", "TU", "WE", "TH", "FR", "SA"];

/** Outlook writes some all-day events with times, in UTC, so the nearest midnight counts. */
function dayOf({ year, month, day, hour }: Time): number {
  return Date.UTC(year, month - 1, day) / DAY_MS + (hour >= 12 ? 1 : 0);
}

function fault(event: Component, problem: string): ScheduleError {
  return new ScheduleError(
    `the event ${quote(String(event.getFirstPropertyValue("summary") ?? ""))} ${problem}`,
  );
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

/** Undefined for an event that has a time of day. */
function spanOf(event: Component): { first: number; length: number } | undefined {
  const [[start], [end]] = [timesOf(event, "dtstart"), timesOf(event, "dtend")];
  if (!start) throw fault(event, "has no DTSTART; add one");
  const duration = event.getFirstPropertyValue("duration");
  const given = duration instanceof ical().Duration ? duration.toSeconds() / 86_400 : 0;
  const length = end ? dayOf(end) - dayOf(start) : given;
  const atMidnight = [start, end ?? start].every(({ hour, minute }) => hour === 0 && minute === 0);
  const flagged = String(event.getFirstPropertyValue("x-microsoft-cdo-alldayevent")) === "TRUE";
  if (!start.isDate && !flagged && !(atMidnight && length >= 1)) return undefined;
  if (length < 0) throw fault(event, "ends before it starts; correct DTEND");
  return { first: dayOf(start), length: Math.max(1, Math.ceil(length)) };
}

function recurrenceOf(event: Component, rule: Recur, lastDay: number): Recurrence {
  const { parts, until, interval, count, wkst } = rule;
  const freq = FREQUENCIES.find((each) => each === rule.freq);
  if (!freq || Object.keys(parts).some((part) => !RULE_PARTS.includes(part)))
    throw fault(event, "repeats by a rule that Tenpu cannot follow; list its dates instead");
  const distinct = <T>(values: T[] | undefined): T[] | undefined => values && [...new Set(values)];
  return {
    freq,
    interval: Math.max(1, interval),
    count: Math.max(1, count ?? Infinity),
    // The last second of a day is no reason to take in the next.
    until: until
      ? Math.min(lastDay, dayOf(until) - Number(until.hour === 23 && until.minute === 59))
      : lastDay,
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
  const parsed = ical().parse(text) as unknown[];
  const calendars = (typeof parsed[0] === "string" ? [parsed] : parsed) as unknown[][];
  return calendars.flatMap((each) => new (ical().Component)(each).getAllSubcomponents("vevent"));
}

function expand(events: readonly Component[], lastDay: number): { days: number[]; timed: number } {
  const uidOf = (event: Component): string => String(event.getFirstPropertyValue("uid"));
  const moved = new Set(
    events.flatMap((event) =>
      timesOf(event, "recurrence-id").map((time) => `${uidOf(event)} ${dayOf(time)}`),
    ),
  );
  const days = new Set<number>();
  let [timed, budget]: [number, number] = [0, LIMITS.calendarDays.max];
  for (const event of events) {
    if (String(event.getFirstPropertyValue("status")).toUpperCase() === "CANCELLED") continue;
    const span = spanOf(event);
    if (!span) {
      timed++;
      continue;
    }
    const spend = (count: number): void => {
      if ((budget -= count) < 0)
        throw fault(event, `takes the calendar past ${LIMITS.calendarDays.max} days; shorten it`);
    };
    const rules = event
      .getAllProperties("rrule")
      .map((each) => recurrenceOf(event, each.getFirstValue() as Recur, lastDay));
    const starts = [span.first, ...timesOf(event, "rdate").map(dayOf)].concat(
      ...rules.map((rule) => repeatsOf(rule, span.first, spend)),
    );
    const dropped = new Set(timesOf(event, "exdate").map(dayOf));
    const series = event.hasProperty("recurrence-id") ? "" : uidOf(event);
    spend(starts.length * span.length);
    for (const start of starts.filter((day) => !dropped.has(day) && !moved.has(`${series} ${day}`)))
      for (let i = 0; i < span.length; i++) days.add(start + i);
  }
  return { days: [...days], timed };
}

/** Repeats are followed up to `lastDay`. `timed` counts the events passed over. Throws ScheduleError. */
export function readICalendar(text: string, lastDay: number): { days: number[]; timed: number } {
  if (!/^END:VCALENDAR\s*$/i.test(text.slice(text.trimEnd().lastIndexOf("\n") + 1)))
    throw new ScheduleError("the iCalendar file is cut short; export it again");
  try {
    return expand(eventsIn(text), lastDay);
  } catch (error) {
    if (error instanceof ScheduleError) throw error;
    throw new ScheduleError("it is not a valid iCalendar file; export it again", { cause: error });
  }
}
