import { valueAt } from "../../api/json.ts";
import type { KubeObject } from "../../api/kubernetes.ts";
import { quote } from "../../api/text.ts";
import { Failure } from "./failure.ts";

export type Predicate = (object: KubeObject) => boolean;

function parseTerm(term: string, read: (object: KubeObject, key: string) => unknown): Predicate {
  const [, not, key = "", operator, operand = ""] =
    /^(!?)([\w./-]+)(?:\s*(==|=|!=| in | notin )\s*(.*))?$/.exec(term.trim()) ?? [];
  if (key === "") throw new Failure(400, `cannot read the selector ${quote(term)}`);
  if (operator === undefined) return (object) => (read(object, key) === undefined) === Boolean(not);
  const values = operand
    .replace(/^\(|\)$/g, "")
    .split(",")
    .map((value) => value.trim());
  const wanted = operator !== "!=" && operator !== " notin ";
  return (object) => values.includes(read(object, key) as string) === wanted;
}

function termsOf(selector: string | null): string[] {
  return selector?.match(/(?:[^,(]|\([^)]*\))+/g) ?? [];
}

export function parseSelectors(query: URLSearchParams, namespace: string | undefined): Predicate {
  const tests = [
    ...termsOf(query.get("labelSelector")).map((term) =>
      parseTerm(term, (object, key) => object.metadata.labels?.[key]),
    ),
    ...termsOf(query.get("fieldSelector")).map((term) =>
      parseTerm(term, (object, key) => valueAt(object, key.split(".")) ?? ""),
    ),
  ];
  return (object) =>
    (namespace === undefined || object.metadata.namespace === namespace) &&
    tests.every((test) => test(object));
}
