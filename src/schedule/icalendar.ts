/** The days that the all-day events of an iCalendar file cover. */
import ICAL from "ical.js";
import { LIMITS } from "../api/limits.ts";
import { quote } from "../api/text.ts";
import { parseDay } from "../api/time.ts";
import { ScheduleError } from "./schedule-error.ts";
import { DAY_MS } from "./wall-clock.ts";

type Component = InstanceType<typeof ICAL.Component>;
type Time = InstanceType<typeof ICAL.Time>;
type Recur = InstanceType<typeof ICAL.Recur>;

/** With other parts, a rule that never matches can keep the library searching without end. */
const RULE_PARTS: Record<string, readonly string[] | undefined> = {
  YEARLY: ["BYMONTH", "BYMONTHDAY", "BYDAY", "BYSETPOS"],
  MONTHLY: ["BYMONTHDAY", "BYDAY", "BYSETPOS"],
  WEEKLY: ["BYDAY"],
  DAILY: [],
};

/** Outlook writes some all-day events with times, in UTC, so the nearest midnight counts. */
function dayOf({ year, month, day, hour }: Time): number {
  return Date.UTC(year, month - 1, day) / DAY_MS + (hour >= 12 ? 1 : 0);
}

function timeOf(day: number): Time {
  return ICAL.Time.fromDateString(new Date(day * DAY_MS).toISOString().slice(0, 10));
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
        ? ICAL.Time.fromDateTimeString(text)
        : ICAL.Time.fromDateString(text.slice(0, 10));
    });
  });
}

/** Undefined for an event that has a time of day. */
function spanOf(event: Component): { first: number; length: number } | undefined {
  const [[start], [end]] = [timesOf(event, "dtstart"), timesOf(event, "dtend")];
  if (!start) throw fault(event, "has no DTSTART; add one");
  const duration = event.getFirstPropertyValue("duration");
  const given = duration instanceof ICAL.Duration ? duration.toSeconds() / 86_400 : 0;
  const length = end ? dayOf(end) - dayOf(start) : given;
  const atMidnight = [start, end ?? start].every(({ hour, minute }) => hour === 0 && minute === 0);
  const flagged = String(event.getFirstPropertyValue("x-microsoft-cdo-alldayevent")) === "TRUE";
  if (!start.isDate && !flagged && !(atMidnight && length >= 1)) return undefined;
  if (length < 0) throw fault(event, "ends before it starts; correct DTEND");
  return { first: dayOf(start), length: Math.max(1, Math.ceil(length)) };
}

function* repeatsOf(
  event: Component,
  rule: Recur,
  first: number,
  lastDay: number,
): Generator<number> {
  const allowed = RULE_PARTS[rule.freq];
  if (!allowed || Object.keys(rule.parts).some((part) => !allowed.includes(part)))
    throw fault(event, "repeats by a rule that Tenpu cannot follow; list its dates instead");
  const until = rule.until ? Math.min(lastDay, dayOf(rule.until)) : lastDay;
  // UNTIL may be the last second of its day, which is no reason to take in the next.
  rule.until = timeOf(rule.until?.hour === 23 && rule.until.minute === 59 ? until - 1 : until);
  const iterator = rule.iterator(timeOf(first));
  for (let time = iterator.next() as Time | null; time; time = iterator.next()) yield dayOf(time);
}

function* startsOf(event: Component, first: number, lastDay: number): Generator<number> {
  yield first;
  yield* timesOf(event, "rdate").map(dayOf);
  for (const property of event.getAllProperties("rrule"))
    yield* repeatsOf(event, property.getFirstValue() as Recur, first, lastDay);
}

function eventsIn(text: string): Component[] {
  const parsed = ICAL.parse(text) as unknown[];
  const calendars = (typeof parsed[0] === "string" ? [parsed] : parsed) as unknown[][];
  return calendars.flatMap((each) => new ICAL.Component(each).getAllSubcomponents("vevent"));
}

function expand(events: readonly Component[], lastDay: number): { days: number[]; timed: number } {
  const uidOf = (event: Component): string => String(event.getFirstPropertyValue("uid"));
  const moved = new Set(
    events.flatMap((event) =>
      timesOf(event, "recurrence-id").map((time) => `${uidOf(event)} ${dayOf(time)}`),
    ),
  );
  const days: number[] = [];
  let [timed, budget]: [number, number] = [0, LIMITS.calendarDays.max];
  for (const event of events) {
    if (String(event.getFirstPropertyValue("status")).toUpperCase() === "CANCELLED") continue;
    const span = spanOf(event);
    if (!span) timed++;
    const dropped = new Set(timesOf(event, "exdate").map(dayOf));
    const series = event.hasProperty("recurrence-id") ? undefined : uidOf(event);
    for (const start of span ? startsOf(event, span.first, lastDay) : []) {
      const length = span?.length ?? 0;
      budget -= length;
      if (budget < 0)
        throw fault(
          event,
          `takes the calendar past ${LIMITS.calendarDays.max} days; end it sooner`,
        );
      if (!dropped.has(start) && !moved.has(`${series ?? ""} ${start}`))
        days.push(...Array.from({ length }, (_, i) => start + i));
    }
  }
  return { days, timed };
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
