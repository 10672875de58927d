/** Words a value of the wrong type, or outside a choice, with the way to write it. */
import { didYouMean, quote } from "../api/text.ts";
import type { Path } from "./findings.ts";

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  int: "a whole number",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "a list",
  object: "a map",
  record: "a map",
};

/** How to write a map that people shorten to one value. `$` is that value, where it is no secret. */
const MAP_FORMS = new Map([
  ["schedule", "schedule: { cron: { expression: $ } }"],
  ["cron", "cron: { expression: $ }"],
  ["catchUp", "catchUp: { policy: $ }"],
  ["concurrency", "concurrency: { policy: $ }"],
  ["group", "group: { name: $ }"],
  ["parallelism", "parallelism: { withCount: $ }"],
  ["history", "history: { succeeded: $, failed: $ }"],
  ["retryBackoff", "retryBackoff: { factor: 2 }"],
  ["exclude", "exclude: { dates: [2030-12-25] }"],
  ["env", '{ name: NAME, value: "TEXT" }'],
  ["ports", "{ containerPort: $ }"],
  ["imagePullSecrets", "{ name: NAME }"],
  ["configMapRef", "configMapRef: { name: NAME }"],
  ["secretRef", "secretRef: { name: NAME }"],
  ["configMap", "configMap: { name: NAME }"],
  ["secret", "secret: { secretName: NAME }"],
  ["persistentVolumeClaim", "persistentVolumeClaim: { claimName: NAME }"],
]);

/** Where the list goes that was given in place of a map. */
const LIST_FIELDS = new Map([
  ["schedule", "cron.expressions"],
  ["cron", "expressions"],
  ["exclude", "dates"],
  ["option", "options"],
  ["parallelism", "withKeys"],
  ["scale", "triggers"],
]);

const LIST_FORMS = new Map([
  ["command", '[PROGRAM, ARGUMENT], or as [sh, -c, "SCRIPT"]'],
  ["env", '[{ name: NAME, value: "TEXT" }]'],
]);

const UNITS: [RegExp, number][] = [
  [/^(ms|millis(econds?)?)$/, 0.001],
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
  [/^(w|weeks?)$/, 604_800],
];

/** Of `1h30m`, `2 days`, `PT15M` or `01:30:00`. */
function secondsIn(text: string): number | undefined {
  const spelt = text
    .toLowerCase()
    .replace(/^(\d+):(\d\d):(\d\d)$/, "$1h$2m$3s")
    .replace(/^p(\d+[dw])?(?:t|$)/, "$1");
  if (!/^(\d{1,9}(\.\d{1,9})? ?[a-z]{1,12} ?){1,5}$/.test(spelt)) return undefined;
  const seconds = [...spelt.matchAll(/([\d.]+) ?([a-z]+)/g)].reduce(
    (sum, [, size, unit = ""]) =>
      sum + Number(size) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN),
    0,
  );
  return Number.isNaN(seconds) ? undefined : Math.ceil(Number(seconds.toFixed(3)));
}

function asMap(field: string, value: unknown): string {
  if (Array.isArray(value)) {
    const inner = LIST_FIELDS.get(field);
    return inner ? `; put the list under ${inner}` : '; remove the "- " before its fields';
  }
  if (field === "concurrency" && typeof value === "number")
    return `; write it as concurrency: { policy: Forbid, maxConcurrency: ${value} }`;
  const given = typeof value === "string" ? quote(value) : String(value);
  const form = MAP_FORMS.get(field)?.replaceAll("$", () => given);
  return form ? `; write it as ${form}` : "";
}

function asList(field: string, value: unknown): string {
  const form = LIST_FORMS.get(field);
  if (form === undefined && typeof value === "object") return '; put "- " before each item';
  return `; write it as ${form ?? "[a, b]"}`;
}

function asText(field: string, value: unknown): string {
  if (Array.isArray(value)) return field === "expression" ? "; for several, use expressions" : "";
  return `; put it in quotes${typeof value === "object" ? ' if it has ": " or "{" in it' : ""}`;
}

function notNumber(name: string, field: string, text: string): string {
  if (/^-?\d+(\.\d+)?$/.test(text)) return `must be ${name}, without quotes`;
  if (!/Seconds|^pollingInterval$/.test(field)) return `must be ${name}`;
  const seconds = secondsIn(text);
  const form = seconds === undefined ? "an hour as 3600" : `${quote(text)} as ${seconds}`;
  return `must be a whole number of seconds; write ${form}`;
}

/** `expected` is a type's name in zod or in JSON Schema. */
export function wrongType(expected: string, value: unknown, path: Path): string {
  const name = TYPE_NAMES[expected] ?? expected;
  const field = path.findLast((step) => typeof step === "string") ?? "";
  if (value === undefined) {
    const form = field === "concurrency" ? "concurrency: { policy: Forbid }" : name;
    return `is required; add it, as ${form}`;
  }
  switch (expected) {
    case "string":
      return `must be ${name}${asText(field, value)}`;
    case "object":
    case "record":
      return `must be ${name}${asMap(field, value)}`;
    case "array":
      return `must be ${name}${asList(field, value)}`;
    case "boolean":
      return `must be ${name}${typeof value === "string" ? ", without quotes" : ""}`;
    default:
      return typeof value === "string" ? notNumber(name, field, value) : `must be ${name}`;
  }
}

export function wrongChoice(choices: readonly unknown[], value: unknown): string {
  const names = choices.map(String).filter(Boolean);
  const listed = `use one of ${names.join(", ")}`;
  if (value === undefined) return `is required; ${listed}`;
  if (typeof value !== "string") return `is not text; ${listed}`;
  return `${quote(value)} is not allowed${didYouMean(value, names, `; ${listed}`)}`;
}
