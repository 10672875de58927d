/** The rows that `kubectl get` prints. */
import type { Column } from "../api/crd.ts";
import { valueAt } from "../api/json.ts";
import type { KubeObject } from "../api/kubernetes.ts";
import { formatAge } from "../api/time.ts";

function cell(object: KubeObject, { jsonPath, type }: Column, nowMs: number): unknown {
  // Paths are dotted, with at most one filter of the form [?(@.type=="Ready")].
  const [head = "", wanted, tail = ""] = jsonPath.split(/\[\?\(@\.type=="(\w+)"\)\]/);
  let value = valueAt(object, head.split(".").slice(1));
  if (wanted !== undefined) {
    const item = (value as { type: string }[] | undefined)?.find((each) => each.type === wanted);
    value = valueAt(item, tail.split(".").slice(1));
  }
  return type === "date" && typeof value === "string"
    ? formatAge(nowMs - Date.parse(value))
    : (value ?? null);
}

export function tableOf(
  columns: readonly Column[],
  objects: readonly KubeObject[],
  metadata: object,
  nowMs: number,
): object {
  return {
    kind: "Table",
    apiVersion: "meta.k8s.io/v1",
    metadata,
    columnDefinitions: [{ name: "Name", type: "string", format: "name" }, ...columns],
    rows: objects.map((object) => ({
      cells: [object.metadata.name, ...columns.map((column) => cell(object, column, nowMs))],
      object,
    })),
  };
}
