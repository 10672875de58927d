/** Reads a `labelSelector` or a `fieldSelector`. */
import { quote } from "../api/text.ts";
import { Failure } from "./failure.ts";

export interface Requirement {
  readonly key: string;
  /** The key must have one of these, or with none given, any value. */
  readonly values: readonly string[] | undefined;
  readonly negated: boolean;
}

function parseTerm(term: string): Requirement {
  const [, not, key = "", operator, operand = ""] =
    /^(!?)([\w./-]+)(?:\s*(==|=|!=|\sin\s|\snotin\s)\s*(.*))?$/.exec(term.trim()) ?? [];
  if (key === "" || (not && operator))
    throw new Failure(400, `cannot read the selector ${quote(term)}`);
  if (operator === undefined) return { key, values: undefined, negated: Boolean(not) };
  const values = operand
    .replace(/^\(|\)$/g, "")
    .split(",")
    .map((value) => value.trim());
  return { key, values, negated: ["!=", "notin"].includes(operator.trim()) };
}

/** Throws Failure. */
export function parseSelector(selector: string | null): Requirement[] {
  return selector?.match(/(?:[^,(]|\([^)]*\)?)+/g)?.map(parseTerm) ?? [];
}
