/** One field of a cron expression: values, ranges, steps and `H`. */

import { quote } from "../api/text.ts";
import { hash64 } from "./hash.ts";
import { ScheduleError } from "./schedule-error.ts";

export interface FieldKind {
  /** Also the suffix of the field's hash key, so it cannot change. */
  readonly name: string;
  readonly min: number;
  readonly max: number;
  /** The numbers that a user may write, where they differ from `min` and `max`. */
  readonly written?: { readonly min: number; readonly max: number; readonly shift: number };
  readonly maxStep?: number;
  /** The top of a bare `H`, where that is below `max`. */
  readonly hashMax?: number;
  readonly words?: readonly string[];
}

export const SECOND: FieldKind = { name: "second", min: 0, max: 59 };
export const MINUTE: FieldKind = { name: "minute", min: 0, max: 59 };
export const HOUR: FieldKind = { name: "hour", min: 0, max: 23 };
export const DAY: FieldKind = { name: "day-of-month", min: 1, max: 31, hashMax: 28 };
export const YEAR: FieldKind = { name: "year", min: 1970, max: 2099, maxStep: 59 };
export const MONTH: FieldKind = {
  name: "month",
  min: 1,
  max: 12,
  words:
    "january february march april may june july august september october november december".split(
      " ",
    ),
};
export const WEEKDAY: FieldKind = {
  name: "day-of-week",
  min: 0,
  max: 6,
  written: { min: 0, max: 7, shift: 0 },
  words: "sunday monday tuesday wednesday thursday friday saturday".split(" "),
};
export const QUARTZ_WEEKDAY: FieldKind = { ...WEEKDAY, written: { min: 1, max: 7, shift: 1 } };

export interface Field {
  readonly kind: FieldKind;
  /** The text to hash for `H`. Undefined forbids `H`. */
  readonly hashKey: string | undefined;
}

export function isWildcard(item: string): boolean {
  return /^(\*{1,2}|\?{1,2})$/.test(item);
}

export function fieldError(kind: FieldKind, item: string, mend: string): ScheduleError {
  return new ScheduleError(`${quote(item)} is not valid in the ${kind.name} field: ${mend}`);
}

/** A number or name. Weekday 7 stays 7, so that it can end a range. */
export function parseValue(kind: FieldKind, text: string): number {
  const word = kind.words?.findIndex((name) => name === text || name.slice(0, 3) === text) ?? -1;
  if (word >= 0) return kind.min + word;
  const { min, max, shift } = kind.written ?? { ...kind, shift: 0 };
  const value = /^(\d\d?|[1-9]\d{3})$/.test(text) ? Number(text) : NaN;
  if (value >= min && value <= max) return value - shift;
  const names = kind.words ? ` or a name such as ${kind.words[0]?.slice(0, 3) ?? ""}` : "";
  throw fieldError(kind, text, `use a number from ${min} to ${max}${names}`);
}

function parseStep(kind: FieldKind, item: string, text: string): number {
  const max = kind.maxStep ?? kind.max;
  const step = /^\d\d?$/.test(text) ? Number(text) : NaN;
  if (step >= 1 && step <= max) return step;
  throw fieldError(kind, item, `the step after "/" must be from 1 to ${max}`);
}

/** The values from `first` to `last`, round the end of the field if `last` is the smaller. */
function span(kind: FieldKind, first: number, last: number): number[] {
  const size = kind.max - kind.min + 1;
  const length = last >= first ? last - first + 1 : last + size - first + 1;
  return Array.from({ length }, (_, i) => kind.min + ((first - kind.min + i) % size));
}

function parseRange(kind: FieldKind, item: string, text: string): number[] {
  const [first, last, ...rest] = text.split("-");
  if (!first || !last || rest.length > 0) throw fieldError(kind, item, "write a range as 1-5");
  const [from, to] = [parseValue(kind, first), parseValue(kind, last)];
  if (kind === YEAR && to < from) throw fieldError(kind, item, "put the earlier year first");
  return span(kind, from, to);
}

function every(values: number[], step: number, offset = 0): number[] {
  return values.filter((_, i) => i % step === offset);
}

/** `H`, `H(a-b)`, `H/n` and `H(a-b)/n`, with Furiko's arithmetic so that instants carry over. */
function parseHash(field: Field, item: string, range?: string, step?: number): number[] {
  const { kind, hashKey } = field;
  if (hashKey === undefined) {
    throw fieldError(kind, item, "H is turned off by the cronHashNames setting; use a number");
  }
  const hash = BigInt.asIntN(64, hash64(hashKey));
  const pick = (size: number): number => (Number(hash % BigInt(size)) + size) % size;
  if (range === undefined && step !== undefined) {
    // The offset counts from 0 even in a field that does not; Furiko refuses such a start.
    return span(kind, kind.min, kind.max).filter((value) => value % step === pick(step));
  }
  const values =
    range === undefined
      ? span(kind, kind.min, kind.hashMax ?? kind.max)
      : parseRange(kind, item, range);
  if (step === undefined) return every(values, values.length, pick(values.length));
  return every(values, step, pick(step) < values.length ? pick(step) : pick(values.length));
}

/** The values of one lower-case item of a comma-separated field. */
export function parseItem(field: Field, item: string): number[] {
  const { kind } = field;
  const [base = "", stepText, ...rest] = item.split("/");
  if (rest.length > 0) throw fieldError(kind, item, 'use "/" once, as in */5');
  const step = stepText === undefined ? undefined : parseStep(kind, item, stepText);
  const hash = /^h(?:\((.*)\))?$/.exec(base);
  if (hash) return parseHash(field, item, hash[1], step);
  if (base === "" || isWildcard(base)) return every(span(kind, kind.min, kind.max), step ?? 1);
  if (base.includes("-")) return every(parseRange(kind, item, base), step ?? 1);
  const value = parseValue(kind, base);
  return step === undefined ? span(kind, value, value) : every(span(kind, value, kind.max), step);
}
