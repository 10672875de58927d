/** Warnings about expressions that are valid but may not mean what their author thinks. */
import type Cronstrue from "cronstrue";
import { loadLibrary } from "../api/on-demand.ts";
import { quote } from "../api/text.ts";
import { type Dialect, sevenFields, tokensOf } from "./expression.ts";
import { isWildcard } from "./field.ts";
import { compileExpression } from "./timetable.ts";

/** For an expression that compiles. It begins in lower case, as "at 09:30, Monday through Friday". */
export function inWords(text: string, dialect: Dialect, hashKey: string): string {
  const { seconds, minutes, hours, months, years, days } = compileExpression(
    text,
    dialect,
    hashKey,
  );
  const listed = (kind: string): number[] =>
    days.flatMap((rule) => (rule.kind === kind && "values" in rule ? rule.values : []));
  const shift = dialect.cronFormat === "quartz" ? 1 : 0;
  const resolved = [
    seconds,
    minutes,
    hours,
    listed("days"),
    months,
    listed("weekdays").map((weekday) => weekday + shift),
    years,
  ];
  const fields = sevenFields(text, dialect).map(
    (token, i) => (/(^|,)h/.test(token) && resolved[i]?.join()) || token.toUpperCase(),
  );
  const cronstrue = loadLibrary("cronstrue") as typeof Cronstrue;
  const say = (given: string[]): string =>
    cronstrue
      .toString(given.join(" "), {
        use24HourTimeFormat: true,
        dayOfWeekStartIndexZero: shift === 0,
      })
      .replace(/^./, (c) => c.toLowerCase());
  try {
    // The library says "and" of a day and a weekday, where either is enough.
    const either = [fields[3], fields[5]].every((field = "") => !field.split(",").some(isWildcard));
    return either
      ? `${say(fields.with(5, "*"))}; and also ${say(fields.with(3, "*"))}`
      : say(fields);
  } catch {
    return `at minute ${fields[1] ?? ""} of hour ${fields[2] ?? ""}`;
  }
}

/** Advice on an expression that compiles. */
export function adviceOn(text: string, dialect: Dialect, hashKey: string): string | undefined {
  const tokens = tokensOf(text);
  if (tokens.length > 7) {
    return `fields after the seventh are ignored; remove ${quote(tokens.slice(7).join(" "))}`;
  }
  if (tokens.length !== 6) return undefined;
  const written = tokens.join(" ");
  return `with six fields the last is the year, so this fires ${inWords(text, dialect, hashKey)}. If the first was meant as seconds, write "${written} *"; if not, "0 ${written}" says the same without doubt`;
}

/** The likely mend for six fields that do not compile: their author put seconds first. */
export function secondsFirstHint(text: string, dialect: Dialect, hashKey: string): string {
  if (tokensOf(text).length !== 6) return "";
  try {
    compileExpression(`${text} *`, dialect, hashKey);
    return `. With six fields the last is the year; for seconds first, write "${text.trim()} *"`;
  } catch {
    return "";
  }
}
