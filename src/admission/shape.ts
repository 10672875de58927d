/** Checks a value against a schema, and words each fault with its mend. */
import * as z from "zod";
import { valueAt } from "../api/json.ts";
import { didYouMean } from "../api/text.ts";
import type { Finding, Path } from "./findings.ts";
import { wrongChoice, wrongType } from "./wrong-value.ts";

export const MAX_FINDINGS = 50;

function fieldsAt(schema: unknown, path: Path): string[] {
  if (schema instanceof z.ZodOptional) return fieldsAt(schema.unwrap(), path);
  if (schema instanceof z.ZodArray) return fieldsAt(schema.element, path.slice(1));
  if (!(schema instanceof z.ZodObject)) return [];
  const [step, ...rest] = path;
  return step === undefined ? Object.keys(schema.shape) : fieldsAt(schema.shape[step], rest);
}

function overLimit(max: number, value: unknown): string {
  const unit = typeof value === "string" ? " characters" : Array.isArray(value) ? " items" : "";
  return `is over the limit of ${max}${unit}; reduce it`;
}

function describe(issue: z.core.$ZodIssue, value: unknown): string {
  switch (issue.code) {
    case "invalid_type":
      return wrongType(issue.expected, value, issue.path as Path);
    case "invalid_value":
      return wrongChoice(issue.values, value);
    case "too_big":
      return overLimit(Number(issue.maximum), value);
    case "too_small":
      return typeof value === "number"
        ? `must be at least ${String(issue.minimum)}`
        : "must not be empty; give a value or remove it";
    default:
      return issue.message;
  }
}

/** Finds a list over its limit. The schema would check every item first, however many there are. */
function findOverlong(schema: unknown, value: unknown, path: Path): Finding | undefined {
  if (schema instanceof z.ZodOptional) return findOverlong(schema.unwrap(), value, path);
  if (typeof value !== "object" || value === null) return undefined;
  const max = schema instanceof z.ZodArray ? schema._zod.bag.maximum : undefined;
  if (Array.isArray(value) && typeof max === "number" && value.length > max) {
    return { path, message: overLimit(max, value) };
  }
  const item: unknown =
    schema instanceof z.ZodArray
      ? schema.element
      : schema instanceof z.ZodRecord
        ? schema.valueType
        : undefined;
  const fields: Record<string, unknown> = schema instanceof z.ZodObject ? schema.shape : {};
  for (const key of Object.keys(item ? value : fields)) {
    const step = Array.isArray(value) ? Number(key) : key;
    const found = findOverlong(item ?? fields[key], valueAt(value, [step]), [...path, step]);
    if (found) return found;
  }
  return undefined;
}

/** `explainUnknown` may have a better message for a field that the schema lacks. */
export function checkShape(
  schema: z.ZodType,
  value: unknown,
  explainUnknown?: (path: Path) => string | undefined,
): Finding[] {
  const overlong = findOverlong(schema, value, []);
  if (overlong) return [overlong];
  // Most processes check few objects, and compiling a parser would cost more than it saves.
  const issues = schema.safeParse(value, { jitless: true }).error?.issues ?? [];
  return issues.slice(0, MAX_FINDINGS).flatMap((issue) => {
    const path = issue.path as Path;
    if (issue.code !== "unrecognized_keys") {
      return [{ path, message: describe(issue, valueAt(value, path)) }];
    }
    const known = fieldsAt(schema, path);
    const fallback = `; remove it, or use one of ${known.join(", ")}`;
    return issue.keys.slice(0, MAX_FINDINGS).map((key) => ({
      path: [...path, key],
      message:
        explainUnknown?.([...path, key]) ??
        `is not a known field${didYouMean(key, known, fallback)}`,
    }));
  });
}
