/** Reads the text of triggers' parameters as KEDA, and so Go, does. */
import { LIMITS } from "../api/limits.ts";
import { didYouMean } from "../api/text.ts";
import type { Key } from "./keys.ts";

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export function parseNumber(text: string): number | undefined {
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))
    ? Number(text)
    : undefined;
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(1|t|T|true|True|TRUE)$/.test(text)) return true;
  return /^(0|f|F|false|False|FALSE)$/.test(text) ? false : undefined;
}

/** Milliseconds, or a duration such as `1m30s`. */
export function parseDurationMs(text: string): number | undefined {
  if (/^\d+$/.test(text)) return Number(text);
  if (!/^(\d+(\.\d+)?(ms|s|m|h))+$/.test(text)) return undefined;
  return [...text.matchAll(/([\d.]+)(ms|s|m|h)/g)].reduce(
    (sum, [, size, unit = ""]) => sum + Number(size) * (UNITS[unit] ?? 0),
    0,
  );
}

/** `a=1,b=2`. */
export function parsePairs(text: string): [string, string][] | undefined {
  const pairs = text
    .split(",")
    .map((pair): [string, string] => [
      pair.slice(0, Math.max(0, pair.indexOf("="))).trim(),
      pair.slice(pair.indexOf("=") + 1).trim(),
    ]);
  return pairs.every(([name]) => name !== "") ? pairs : undefined;
}

export function parseList(text: string | undefined): string[] {
  return (
    text
      ?.split(",")
      .map((item) => item.trim())
      .filter(Boolean) ?? []
  );
}

/** What is wrong with the value. The answer never quotes it, as it may come from a Secret. */
export function faultInValue(holds: Key["holds"], text: string): string | undefined {
  const unless = (fine: boolean, mend: string): string | undefined => (fine ? undefined : mend);
  const { max } = LIMITS.triggerSeconds;
  switch (holds) {
    case undefined:
      return undefined;
    case "number":
      return unless(parseNumber(text) !== undefined, 'must be a number, such as "5"');
    case "positive":
      return unless((parseNumber(text) ?? 0) >= 0.001, 'must be a number above 0, such as "5"');
    case "whole":
      return unless(/^\d+$/.test(text), 'must be a whole number, such as "5"');
    case "boolean":
      return unless(parseBoolean(text) !== undefined, 'must be "true" or "false"');
    case "duration":
      return unless(
        (parseDurationMs(text) ?? Infinity) <= max * 1000,
        `must be milliseconds or a duration such as "5s", of at most ${max} s`,
      );
    case "pairs":
      return unless(parsePairs(text) !== undefined, "must be written as a=1,b=2");
    default:
      return unless(
        holds.includes(text),
        `is not allowed${didYouMean(text, holds, `; use one of ${holds.join(", ")}`)}`,
      );
  }
}
