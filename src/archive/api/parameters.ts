import { quote } from "../../api/text.ts";
import { Failure } from "../../kube/failure.ts";

export function flagIn(query: URLSearchParams, name: string): boolean {
  return ["true", "1"].includes(query.get(name) ?? "");
}

/** Throws Failure. */
export function countIn(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (!text) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new Failure(400, `${name} must be a whole number from 0, not ${quote(text)}`);
}
