/** Warnings about expressions that are valid but may not mean what their author thinks. */
import cronstrue from "cronstrue";
import { quote } from "../api/text.ts";
import { type Dialect, tokensOf } from "./expression.ts";
import { compileExpression } from "./timetable.ts";

function inWords(tokens: string[], dialect: Dialect, hashKey: string): string {
  const { minutes, hours, months, years, days } = compileExpression(
    tokens.join(" "),
    dialect,
    hashKey,
  );
  const listed = (kind: string): number[] =>
    days.flatMap((rule) => (rule.kind === kind && "values" in rule ? rule.values : []));
  const shift = dialect.cronFormat === "quartz" ? 1 : 0;
  const weekdays = listed("weekdays").map((weekday) => weekday + shift);
  const resolved = [minutes, hours, listed("days"), months, weekdays, years];
  const plain = tokens.map((token, i) => (/(^|,)h/i.test(token) && resolved[i]?.join()) || token);
  try {
    const options = { use24HourTimeFormat: true, dayOfWeekStartIndexZero: shift === 0 };
    return cronstrue
      .toString(`0 ${plain.join(" ")}`, options)
      .replace(/^./, (c) => c.toLowerCase());
  } catch {
    return `at minute ${tokens[0] ?? ""} of hour ${tokens[1] ?? ""}`;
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
  return `with six fields the last is the year, so this fires ${inWords(tokens, dialect, hashKey)}. If the first was meant as seconds, write "${written} *"; if not, "0 ${written}" says the same without doubt`;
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
