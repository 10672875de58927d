import { parseNumber } from "../values.ts";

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
