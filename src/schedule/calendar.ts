/** Reads the dates in a ConfigMap. Each key holds a list of dates or an iCalendar file. */
import type { DataObject } from "../api/kubernetes.ts";
import { plural, quote } from "../api/text.ts";
import { parseDay } from "../api/time.ts";
import type { Days } from "./exclusion.ts";
import { readICalendar } from "./icalendar.ts";
import { ScheduleError } from "./schedule-error.ts";
import { DAY_MS } from "./wall-clock.ts";

/** How far ahead repeating events are written out. No process lives that long. */
const HORIZON_DAYS = 6 * 366;

export interface Calendar {
  readonly days: Days;
  /** How many events were passed over for having a time of day. */
  readonly timed: number;
}

/** kubectl puts a file there that is not UTF-8. Dates are ASCII, so any one-byte reading serves. */
function decodeBinary(base64: string): string {
  const bytes = Buffer.from(base64, "base64");
  if (!bytes.includes(0)) return bytes.toString("latin1");
  return new TextDecoder(bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-16le").decode(
    bytes,
  );
}

/** Takes a plain list as well as a YAML or JSON one. */
function readList(text: string): number[] {
  return text.split("\n").flatMap((line, i) => {
    const words = line.replace(/#.*/, "").split(/[\s,[\]"']+/);
    return words
      .filter((word) => !/^-*$/.test(word))
      .map((word) => {
        const day = parseDay(word);
        if (day !== undefined) return day;
        throw new ScheduleError(
          `line ${i + 1} is not a date; write it as 2030-12-25, with # before a remark`,
        );
      });
  });
}

function readFile(key: string, given: string, lastDay: number): { days: number[]; timed: number } {
  const text = given.replace(/\r\n?/g, "\n").replace(/^\ufeff/, "");
  try {
    return /^\s*BEGIN:VCALENDAR/i.test(text)
      ? readICalendar(text.trim(), lastDay)
      : { days: readList(text), timed: 0 };
  } catch (error) {
    if (!(error instanceof ScheduleError)) throw error;
    throw new ScheduleError(`key ${quote(key)}: ${error.message}`, { cause: error });
  }
}

/** Throws ScheduleError, also for one with no date: that is likelier a mistake than meant. */
export function readCalendar(
  { data, binaryData }: Pick<DataObject, "data" | "binaryData">,
  nowMs: number,
): Calendar {
  const lastDay = Math.floor(nowMs / DAY_MS) + HORIZON_DAYS;
  const files = [
    ...Object.entries(data ?? {}).map(([key, text]) => readFile(key, text, lastDay)),
    ...Object.entries(binaryData ?? {}).map(([key, bytes]) =>
      readFile(key, decodeBinary(bytes), lastDay),
    ),
  ];
  const days = new Set(files.flatMap((file) => file.days));
  if (days.size === 0) throw new ScheduleError("it holds no date and no all-day event; add one");
  return { days, timed: files.reduce((sum, { timed }) => sum + timed, 0) };
}

export function describeTimed(count: number): string {
  return `passed over ${plural(count, "event")} with a time of day; only all-day events exclude a date`;
}
