/**
 * The days of an RRULE (RFC 5545). ical.js reads the rule, but its own iterator never returns from
 * some rules that match nothing, and moves 29 February to March.
 */
import { DAY_MS } from "./wall-clock.ts";

export interface Recurrence {
  readonly freq: "YEARLY" | "MONTHLY" | "WEEKLY" | "DAILY";
  readonly interval: number;
  readonly count: number;
  /** The last day that may match. Days count from 1970, and weekdays from Sunday. */
  readonly until: number;
  readonly weekStart: number;
  readonly months?: readonly number[];
  readonly monthDays?: readonly number[];
  /** `nth` is 0 for every such weekday, and negative to count from the end. */
  readonly weekdays?: readonly { readonly weekday: number; readonly nth: number }[];
  readonly positions?: readonly number[];
}

/** From its first day up to, but not including, its second. */
type Span = readonly [number, number];

const weekdayOf = (day: number): number => ((day % 7) + 11) % 7;
const monthStart = (year: number, month: number): number => Date.UTC(year, month - 1) / DAY_MS;

function dateOf(day: number): { year: number; month: number; monthDay: number } {
  const date = new Date(day * DAY_MS);
  return {
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    monthDay: date.getUTCDate(),
  };
}

/** What a rule leaves out is taken from its first day. */
function completed(rule: Recurrence, first: number): Recurrence {
  const { month, monthDay } = dateOf(first);
  if (rule.monthDays ?? rule.weekdays) return rule;
  if (rule.freq === "WEEKLY") return { ...rule, weekdays: [{ weekday: weekdayOf(first), nth: 0 }] };
  if (rule.freq === "MONTHLY") return { ...rule, monthDays: [monthDay] };
  return rule.freq === "YEARLY"
    ? { ...rule, months: rule.months ?? [month], monthDays: [monthDay] }
    : rule;
}

/** The days of the n-th period that are worth a look. */
function periodOf({ freq, weekStart, months }: Recurrence, first: number, n: number): Span[] {
  const { year, month } = dateOf(first);
  const monday = first - ((weekdayOf(first) - weekStart + 7) % 7) + 7 * n;
  if (freq === "DAILY") return [[first + n, first + n + 1]];
  if (freq === "WEEKLY") return [[monday, monday + 7]];
  if (freq === "MONTHLY") return [[monthStart(year, month + n), monthStart(year, month + n + 1)]];
  if (!months) return [[monthStart(year + n, 1), monthStart(year + n, 13)]];
  return months
    .toSorted((a, b) => a - b)
    .map((each) => [monthStart(year + n, each), monthStart(year + n, each + 1)]);
}

function matches(
  { months, monthDays, weekdays }: Recurrence,
  day: number,
  [from, to]: Span,
): boolean {
  const { year, month, monthDay } = dateOf(day);
  const places = [0, Math.floor((day - from) / 7) + 1, -Math.ceil((to - day) / 7)];
  return (
    (months?.includes(month) ?? true) &&
    (monthDays?.some(
      (each) => each === monthDay || (each < 0 && each === day - monthStart(year, month + 1)),
    ) ??
      true) &&
    (weekdays?.some(({ weekday, nth }) => weekday === weekdayOf(day) && places.includes(nth)) ??
      true)
  );
}

/** The repeats after `first`. `spend` is told how many days are about to be looked at, and may throw. */
export function repeatsOf(
  given: Recurrence,
  first: number,
  spend: (days: number) => void,
): number[] {
  const rule = completed(given, first);
  const repeats: number[] = [];
  for (let n = 0; repeats.length < rule.count - 1; n += rule.interval) {
    const spans = periodOf(rule, first, n);
    // A period beyond the range of dates is NaN.
    if (!((spans[0]?.[0] ?? NaN) <= rule.until)) break;
    const days = spans.flatMap((span) => {
      spend(span[1] - span[0]);
      return Array.from({ length: span[1] - span[0] }, (_, i) => span[0] + i).filter((day) =>
        matches(rule, day, span),
      );
    });
    const picked = days.filter(
      (_, i) => rule.positions?.some((at) => at === i + 1 || at === i - days.length) ?? true,
    );
    repeats.push(...picked.filter((day) => day > first && day <= rule.until));
  }
  return repeats.slice(0, rule.count - 1);
}
