/** Rewrites a CronJob's schedule so that Tenpu reads it as the CronJob controller does. */
import { parseDurationMs } from "../../triggers/values.ts";
import { sameJson } from "../../api/json.ts";
import { DEFAULT_SETTINGS } from "../../api/settings.ts";
import { quote } from "../../api/text.ts";
import { tokensOf } from "../../schedule/expression.ts";
import {
  DAY,
  fieldError,
  type FieldKind,
  HOUR,
  isWildcard,
  MINUTE,
  MONTH,
  parseItem,
  WEEKDAY,
} from "../../schedule/field.ts";
import { ScheduleError } from "../../schedule/schedule-error.ts";
import { compileExpression } from "../../schedule/timetable.ts";
import { DAY_MS, nextReading } from "../../schedule/wall-clock.ts";
import type { Zone } from "../../schedule/zone.ts";

export interface Rewritten {
  readonly expression: string;
  readonly timezone?: string;
  readonly loss?: string;
}

const FIELDS = [MINUTE, HOUR, DAY, MONTH, WEEKDAY];

function numberOf(kind: FieldKind, text: string): number {
  const word = kind.words?.findIndex((name) => name.slice(0, 3) === text) ?? -1;
  const value = word >= 0 ? kind.min + word : /^\+?\d+$/.test(text) ? Number(text) : NaN;
  if (value >= kind.min && value <= kind.max) return value;
  throw fieldError(kind, text, `a CronJob takes ${kind.min} to ${kind.max}`);
}

/** Any step is allowed, and a star with a step of 1 is still a star. */
function readItem(kind: FieldKind, item: string): { values: number[]; star: boolean } {
  const [range = "", stepText, ...more] = item.split("/");
  const [low = "", high, ...rest] = range.split("-");
  const [star, step] = [
    low === "*" || low === "?",
    /^\+?\d+$/.test(stepText ?? "1") ? Number(stepText ?? 1) : 0,
  ];
  const first = star ? kind.min : numberOf(kind, low);
  const last =
    star || (high === undefined && stepText !== undefined) ? kind.max : numberOf(kind, high ?? low);
  if (step === 0 || first > last || more.length + rest.length > 0)
    throw fieldError(kind, item, "a CronJob takes a rising range and a step above 0");
  return {
    star: star && step === 1,
    values: Array.from(
      { length: Math.floor((last - first) / step) + 1 },
      (_, i) => first + i * step,
    ),
  };
}

function rewriteField(kind: FieldKind, token: string): string {
  const items = token.toLowerCase().split(",").filter(Boolean);
  const [sorted, theirs] = [
    (values: number[]): number[] => [...new Set(values)].sort((a, b) => a - b),
    items.map((item) => readItem(kind, item)),
  ];
  const values = sorted(theirs.flatMap((item) => item.values));
  if (theirs.some(({ star }) => star)) return isWildcard(token) ? token : "*";
  try {
    if (
      sameJson(
        values,
        sorted(items.flatMap((item) => parseItem({ kind, hashKey: undefined }, item))),
      )
    )
      return token;
  } catch (error) {
    if (!(error instanceof ScheduleError)) throw error;
  }
  return values.join(",");
}

function rewriteEvery(text: string): Rewritten {
  const seconds = (/\D$/.test(text) ? (parseDurationMs(text) ?? NaN) : NaN) / 1000;
  const forms = [
    [1, 60, (n: number) => `*/${n} * * * * * *`],
    [60, 60, (n: number) => `*/${n} * * * *`],
    [3600, 24, (n: number) => `0 */${n} * * *`],
    [86_400, 2, () => "0 0 * * *"],
  ] as const;
  const form = forms.find(
    ([unit, count]) =>
      Number.isInteger(seconds / unit) && seconds / unit < count && count % (seconds / unit) === 0,
  );
  if (!form)
    throw new ScheduleError(
      `${quote(`@every ${text}`)} does not divide a minute, an hour or a day; write it as a cron expression`,
    );
  const expression = form[2](seconds / form[0]);
  return {
    expression,
    loss: `@every counts from the last run; ${quote(expression)} has the same period, but goes by the clock`,
  };
}

/** Throws ScheduleError. */
export function rewriteSchedule(schedule: string): Rewritten {
  const tokens = tokensOf(schedule);
  const timezone = /^(?:CRON_)?TZ=(.*)/.exec(tokens[0] ?? "")?.[1];
  const [first = "", ...rest] = tokens.slice(timezone === undefined ? 0 : 1);
  if (first === "@every") return { ...rewriteEvery(rest.join("")), timezone };
  if (first.startsWith("@") && rest.length === 0) {
    const expression = first === "@midnight" ? "@daily" : first;
    compileExpression(expression, DEFAULT_SETTINGS.cron, "");
    return { expression, timezone };
  }
  if (rest.length !== 4)
    throw new ScheduleError(
      `has ${rest.length + 1} fields; a CronJob takes five, as in "30 9 * * MON-FRI"`,
    );
  return {
    expression: FIELDS.map((kind, i) => rewriteField(kind, [first, ...rest][i] ?? "")).join(" "),
    timezone,
  };
}

/** The first clock change of the coming year at which a CronJob skips a run of this schedule, or repeats one. */
export function firstClockClash(text: string, zone: Zone, nowMs: number): number | undefined {
  const [expression, untilMs] = [
    compileExpression(text, DEFAULT_SETTINGS.cron, ""),
    nowMs + 366 * DAY_MS,
  ];
  if (expression.hours.length === 24) return undefined;
  for (
    let changeMs = zone.changeBetween(nowMs, untilMs);
    changeMs !== undefined;
    changeMs = zone.changeBetween(changeMs, untilMs)
  ) {
    const readings = [
      changeMs + zone.offsetMs(changeMs - 1000),
      changeMs + zone.offsetMs(changeMs),
    ];
    if ((nextReading(expression, Math.min(...readings)) ?? Infinity) < Math.max(...readings))
      return changeMs;
  }
  return undefined;
}
