/** The rows that `kubectl get` prints. */
import type { Column } from "../../api/crd.ts";
import { valueAt } from "../../api/json.ts";
import type { KubeObject } from "../../api/kubernetes.ts";
import type { Kind } from "./catalog.ts";

function age(seconds: number): string {
  if (seconds < 120) return `${Math.max(0, Math.floor(seconds))}s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)}m`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}

function cell(object: KubeObject, { jsonPath, type }: Column, nowMs: number): unknown {
  // Paths are dotted, with at most one filter of the form [?(@.type=="Ready")].
  const [head = "", wanted, tail = ""] = jsonPath.split(/\[\?\(@\.type=="(\w+)"\)\]/);
  let value = valueAt(object, head.split(".").slice(1));
  if (wanted !== undefined) {
    const item = (value as { type: string }[] | undefined)?.find((each) => each.type === wanted);
    value = valueAt(item, tail.split(".").slice(1));
  }
  return type === "date" && typeof value === "string"
    ? age((nowMs - Date.parse(value)) / 1000)
    : (value ?? null);
}

export function tableOf(
  { columns }: Kind,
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
