/** Searches the calendar. Times here are clock readings, written as if they were UTC. */
import type { DayRule, Expression } from "./expression.ts";

export const DAY_MS = 86_400_000;

interface Day {
  readonly day: number;
  readonly weekday: number;
  readonly monthLength: number;
}

/** Whether this is the Monday-to-Friday day nearest `target` that lies in the same month. */
function isNearestWorkday({ day, weekday, monthLength }: Day, target: number): boolean {
  if (weekday === 0 || weekday === 6 || target > monthLength) return false;
  if (day === target) return true;
  if (weekday === 5) return target === day + 1 || (target === day + 2 && target === monthLength);
  return weekday === 1 && (target === day - 1 || (target === 1 && day === 3));
}

function matches(rule: DayRule, date: Day): boolean {
  switch (rule.kind) {
    case "days":
      return rule.values.includes(date.day);
    case "weekdays":
      return rule.values.includes(date.weekday);
    case "lastDay":
      return date.day === date.monthLength;
    case "lastWorkday":
      return isNearestWorkday(date, date.monthLength);
    case "nearestWorkday":
      return isNearestWorkday(date, rule.day);
    case "lastWeekday":
      return date.weekday === rule.weekday && date.day + 7 > date.monthLength;
    case "nthWeekday":
      return date.weekday === rule.weekday && Math.ceil(date.day / 7) === rule.nth;
  }
}

/** The first matching second of a day that is not before `from`. */
function firstSecond({ hours, minutes, seconds }: Expression, from: number): number | undefined {
  for (const hour of hours) {
    if ((hour + 1) * 3600 <= from) continue;
    for (const minute of minutes) {
      const start = hour * 3600 + minute * 60;
      if (start + 60 <= from) continue;
      const second = seconds.find((value) => start + value >= from);
      if (second !== undefined) return start + second;
    }
  }
  return undefined;
}

function firstInMonth(
  expression: Expression,
  startMs: number,
  endMs: number,
  fromMs: number,
): number | undefined {
  const monthLength = (endMs - startMs) / DAY_MS;
  const firstWeekday = new Date(startMs).getUTCDay();
  for (let i = Math.max(0, Math.floor((fromMs - startMs) / DAY_MS)); i < monthLength; i++) {
    const date = { day: i + 1, weekday: (firstWeekday + i) % 7, monthLength };
    if (expression.days.length > 0 && !expression.days.some((rule) => matches(rule, date)))
      continue;
    const dayMs = startMs + i * DAY_MS;
    const second = firstSecond(expression, (fromMs - dayMs) / 1000);
    if (second !== undefined) return dayMs + second * 1000;
  }
  return undefined;
}

/** The first matching reading at or after `fromMs`. The years end in 2099, so the search does. */
export function nextReading(expression: Expression, fromMs: number): number | undefined {
  const from = new Date(fromMs);
  const [fromYear, fromMonth] = [from.getUTCFullYear(), from.getUTCMonth() + 1];
  for (const year of expression.years) {
    if (year < fromYear) continue;
    for (const month of expression.months) {
      if (year === fromYear && month < fromMonth) continue;
      const found = firstInMonth(
        expression,
        Date.UTC(year, month - 1),
        Date.UTC(year, month),
        fromMs,
      );
      if (found !== undefined) return found;
    }
  }
  return undefined;
}
