/** Reads the dates in a ConfigMap. Each key holds a list of dates or an iCalendar file. */
import { isUtf8 } from "node:buffer";
import type { DataObject } from "../api/kubernetes.ts";
import type { EventFilter, Schedule } from "../api/schedule.ts";
import type { CronSettings } from "../api/settings.ts";
import { plural, quote } from "../api/text.ts";
import { formatTime, parseDay } from "../api/time.ts";
import type { Days } from "./exclusion.ts";
import { type Contents, type Entry, readICalendar } from "./icalendar.ts";
import { ScheduleError, unlessInvalid } from "./schedule-error.ts";
import { zoneNameOf } from "./timetable.ts";
import { DAY_MS } from "./wall-clock.ts";
import { zoneNamed } from "./zone.ts";

/** How far ahead repeating events are written out. No process lives that long. */
const HORIZON_DAYS = 6 * 366;

export interface Calendar {
  readonly days: Days;
  /** The same days, with what each is for. */
  readonly entries: readonly Entry[];
  /** Undefined if the filter has left none. */
  readonly lastDay: number | undefined;
  /** How many events were passed over for having a time of day. */
  readonly timed: number;
}

/** kubectl puts a file there that is not UTF-8. Dates are ASCII, so any one-byte reading serves them. */
function decodeBinary(base64: string): string {
  const bytes = Buffer.from(base64, "base64");
  if (!bytes.includes(0)) return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
  return new TextDecoder(bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-16le").decode(
    bytes,
  );
}

/** Takes a plain list as well as a YAML or JSON one. */
function readList(text: string): Entry[] {
  return text.split("\n").map((line, i) => {
    const words = line.replace(/#.*/, "").split(/[\s,[\]"']+/);
    const days = words
      .filter((word) => !/^-*$/.test(word))
      .map((word) => {
        const day = parseDay(word);
        if (day !== undefined) return day;
        throw new ScheduleError(
          `line ${i + 1} is not a date; write it as 2030-12-25, with # before a remark`,
        );
      });
    return { summary: /#(.*)/.exec(line)?.[1]?.trim() ?? "", days };
  });
}

function readFile(key: string, given: string, lastDay: number, filter: EventFilter): Contents {
  const text = given.replace(/\r\n?/g, "\n").replace(/^\ufeff/, "");
  try {
    return /^\s*BEGIN:VCALENDAR/i.test(text)
      ? readICalendar(text.trim(), lastDay, filter)
      : { entries: readList(text), timed: 0, filtered: 0 };
  } catch (error) {
    if (!(error instanceof ScheduleError)) throw error;
    throw new ScheduleError(`key ${quote(key)}: ${error.message}`, { cause: error });
  }
}

/** Throws ScheduleError, also for one with no date: that is likelier a mistake than meant. */
export function readCalendar(
  { data, binaryData }: Pick<DataObject, "data" | "binaryData">,
  nowMs: number,
  filter: EventFilter = {},
): Calendar {
  const horizon = Math.floor(nowMs / DAY_MS) + HORIZON_DAYS;
  const files = [
    ...Object.entries(data ?? {}).map(([key, text]) => readFile(key, text, horizon, filter)),
    ...Object.entries(binaryData ?? {}).map(([key, bytes]) =>
      readFile(key, decodeBinary(bytes), horizon, filter),
    ),
  ];
  const entries = files.flatMap((file) => file.entries);
  const days = new Set(entries.flatMap((entry) => entry.days));
  if (days.size === 0 && files.every(({ filtered }) => filtered === 0))
    throw new ScheduleError("it holds no date and no all-day event; add one");
  const lastDay = days.size > 0 ? [...days].reduce((a, b) => Math.max(a, b)) : undefined;
  return { days, entries, lastDay, timed: files.reduce((sum, { timed }) => sum + timed, 0) };
}

/** Undefined while the calendar has today's date, in the schedule's zone, or a later one. */
export function describeExpiry(
  name: string,
  { lastDay }: Pick<Calendar, "lastDay">,
  { schedule, cron }: { schedule: Schedule; cron: CronSettings },
  nowMs: number,
): string | undefined {
  const subject = `the calendar ${quote(name)}`;
  if (lastDay === undefined)
    return `${subject} has no date that exclude.events lets through, so it skips nothing; correct that filter`;
  const offsetMs = unlessInvalid(() => zoneNamed(zoneNameOf(schedule, cron)).offsetMs(nowMs)) ?? 0;
  if (lastDay >= Math.floor((nowMs + offsetMs) / DAY_MS)) return undefined;
  const filtered = schedule.exclude?.events ? " that exclude.events lets through" : "";
  return `${subject} has no date after ${formatTime(lastDay * DAY_MS).slice(0, 10)}${filtered}, so it skips nothing any more; add the coming dates`;
}

export function describeTimed(count: number): string {
  return `passed over ${plural(count, "event")} with a time of day; only all-day events exclude a date`;
}
