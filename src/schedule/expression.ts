/** Reads a cron expression into the sets of values that it matches. */
import { LIMITS } from "../api/limits.ts";
import type { CronSettings } from "../api/settings.ts";
import { quote } from "../api/text.ts";
import {
  DAY,
  type Field,
  fieldError,
  type FieldKind,
  HOUR,
  isWildcard,
  MINUTE,
  MONTH,
  parseItem,
  parseValue,
  QUARTZ_WEEKDAY,
  SECOND,
  WEEKDAY,
  YEAR,
} from "./field.ts";
import { ScheduleError } from "./schedule-error.ts";

export type Dialect = Pick<
  CronSettings,
  "cronFormat" | "cronHashNames" | "cronHashFields" | "cronHashSecondsByDefault"
>;

export type DayRule =
  | { readonly kind: "days" | "weekdays"; readonly values: readonly number[] }
  | { readonly kind: "lastDay" | "lastWorkday" }
  | { readonly kind: "nearestWorkday"; readonly day: number }
  | { readonly kind: "lastWeekday"; readonly weekday: number }
  | { readonly kind: "nthWeekday"; readonly weekday: number; readonly nth: number };

/** Every list is sorted. */
export interface Expression {
  readonly seconds: readonly number[];
  readonly minutes: readonly number[];
  readonly hours: readonly number[];
  readonly months: readonly number[];
  readonly years: readonly number[];
  /** A day matches if any rule does, or if there is no rule. */
  readonly days: readonly DayRule[];
}

const MACROS = new Map([
  ["@yearly", "0 0 0 1 1 * *"],
  ["@annually", "0 0 0 1 1 * *"],
  ["@monthly", "0 0 0 1 * * *"],
  ["@weekly", "0 0 0 * * sun *"],
  ["@daily", "0 0 0 * * * *"],
  ["@hourly", "0 0 * * * * *"],
]);

export function tokensOf(text: string): string[] {
  return text.split(/\s+/).filter(Boolean);
}

export function usesHash(text: string, dialect: Dialect): boolean {
  return dialect.cronHashSecondsByDefault || /(^|[\s,])h/i.test(text);
}

/** Second, minute, hour, day, month, weekday and year, in lower case. */
export function sevenFields(text: string, dialect: Dialect): string[] {
  if (text.length > LIMITS.expressionLength.max) {
    throw new ScheduleError(`is longer than ${LIMITS.expressionLength.max} characters; shorten it`);
  }
  const tokens = tokensOf((MACROS.get(text.trim()) ?? text).toLowerCase());
  if (tokens[0]?.startsWith("@")) {
    const known = [...MACROS.keys()].join(", ");
    throw new ScheduleError(`${quote(text)} is not a macro: use one of ${known}, or five fields`);
  }
  if (/^(cron_)?tz=/.test(tokens[0] ?? "")) {
    throw new ScheduleError("a zone cannot be part of the expression: give it as the timezone");
  }
  if (tokens.length < 5) {
    throw new ScheduleError(
      `${quote(text)} has ${tokens.length} of five fields: write minute, hour, day, month and weekday, as in "30 9 * * MON-FRI"`,
    );
  }
  if (tokens.length >= 7) return tokens.slice(0, 7);
  const second = dialect.cronHashSecondsByDefault && dialect.cronHashNames ? "h" : "0";
  return [second, ...tokens, "*"].slice(0, 7);
}

function itemsOf({ kind }: Field, token: string): string[] {
  const items = new Set(token.split(",").filter(Boolean));
  if (items.size === 0) throw fieldError(kind, token, "give a value or *");
  return [...items];
}

function parseValues(field: Field, token: string): number[] {
  const values = new Set(itemsOf(field, token).flatMap((item) => parseItem(field, item)));
  return [...values].sort((a, b) => a - b);
}

function parseDay(field: Field, item: string): DayRule {
  if (item === "l") return { kind: "lastDay" };
  if (item === "lw") return { kind: "lastWorkday" };
  if (item.startsWith("l")) throw fieldError(DAY, item, "L and LW take no offset");
  if (/^\d+w$/.test(item))
    return { kind: "nearestWorkday", day: parseValue(DAY, item.slice(0, -1)) };
  return { kind: "days", values: parseItem(field, item) };
}

function parseWeekday(field: Field, item: string): DayRule {
  if (item === "l") throw fieldError(WEEKDAY, item, "say which weekday is the last, as in FRIL");
  const [, name, nth] = /^(\w+?)(?:l|#(.*))$/.exec(item) ?? [];
  if (name === undefined) return { kind: "weekdays", values: parseItem(field, item) };
  const weekday = parseValue(field.kind, name) % 7;
  if (nth === undefined) return { kind: "lastWeekday", weekday };
  if (!/^[1-5]$/.test(nth)) throw fieldError(WEEKDAY, item, 'put 1 to 5 after "#"');
  return { kind: "nthWeekday", weekday, nth: Number(nth) };
}

function parseRules(field: Field, token: string, parse: typeof parseDay): DayRule[] {
  const items = itemsOf(field, token);
  const rules = items.map((item) => parse(field, item));
  return items.some(isWildcard) ? [] : rules;
}

/** `hashKey` is the JobConfig's `namespace/name`. Throws ScheduleError. */
export function parseExpression(text: string, dialect: Dialect, hashKey: string): Expression {
  const [second = "", minute = "", hour = "", day = "", month = "", weekday = "", year = ""] =
    sevenFields(text, dialect);
  const field = (kind: FieldKind): Field => {
    const key = dialect.cronHashFields ? `${hashKey}:${kind.name}` : hashKey;
    return { kind, hashKey: dialect.cronHashNames ? key : undefined };
  };
  const weekdayKind = dialect.cronFormat === "quartz" ? QUARTZ_WEEKDAY : WEEKDAY;
  return {
    seconds: parseValues(field(SECOND), second),
    minutes: parseValues(field(MINUTE), minute),
    hours: parseValues(field(HOUR), hour),
    days: [
      ...parseRules(field(DAY), day, parseDay),
      ...parseRules(field(weekdayKind), weekday, parseWeekday),
    ],
    months: parseValues(field(MONTH), month),
    years: parseValues(field(YEAR), year),
  };
}
