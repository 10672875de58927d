import { valueAt } from "../../api/json.ts";
import type { KubeObject } from "../../api/kubernetes.ts";
import { parseSelector, type Requirement } from "../../kube/selector.ts";

export type Predicate = (object: KubeObject) => boolean;

function meets({ values, negated }: Requirement, value: unknown): boolean {
  return (values ? values.includes(value as string) : value !== undefined) !== negated;
}

export function parseSelectors(query: URLSearchParams, namespace: string | undefined): Predicate {
  const labels = parseSelector(query.get("labelSelector"));
  const fields = parseSelector(query.get("fieldSelector"));
  return (object) =>
    (namespace === undefined || object.metadata.namespace === namespace) &&
    labels.every((each) => meets(each, object.metadata.labels?.[each.key])) &&
    fields.every((each) => meets(each, valueAt(object, each.key.split(".")) ?? ""));
}
