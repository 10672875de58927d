/** Finds the number at a `valueLocation`. */
import { parseNumber } from "../admission/trigger-values.ts";

const SUFFIXES: Record<string, number | undefined> = {
  "": 1,
  n: 1e-9,
  u: 1e-6,
  m: 1e-3,
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  P: 1e15,
  E: 1e18,
  Ki: 2 ** 10,
  Mi: 2 ** 20,
  Gi: 2 ** 30,
  Ti: 2 ** 40,
  Pi: 2 ** 50,
  Ei: 2 ** 60,
};

/** A number, or a Kubernetes quantity such as `500m`. */
export function quantityOf(value: unknown): number | undefined {
  if (typeof value !== "string" || value.length > 100)
    return typeof value === "number" && Number.isFinite(value) ? value : undefined;
  const [, digits = "", suffix = ""] = /^(.*?)([numkMGTPE]|[KMGTPE]i)?$/.exec(value.trim()) ?? [];
  const number = parseNumber(digits);
  return number === undefined ? undefined : number * (SUFFIXES[suffix] ?? 1);
}

function labelsIn(text: string): Map<string, string> {
  return new Map(
    [...text.matchAll(/(?<![\w])(\w+)\s*=\s*"((?:\\.|[^"\\])*)"/g)].map(
      ([, name = "", value = ""]) => [name, value],
    ),
  );
}

/** The first sample in Prometheus's text format that `name{label="x"}` selects. */
export function sampleAt(text: string, selector: string): string | undefined {
  const [name, wanted] = [selector.replace(/\s*\{.*/s, ""), [...labelsIn(selector)]];
  for (const line of text.split("\n").map((each) => each.trim())) {
    if (!line.startsWith(name) || !/[\s{]/.test(line.charAt(name.length))) continue;
    const end = Math.max(name.length, line.lastIndexOf("}") + 1);
    const labels = labelsIn(line.slice(0, end));
    if (wanted.every(([label, value]) => (labels.get(label) ?? "") === value))
      return line.slice(end).trim().split(/\s/)[0];
  }
  return undefined;
}
