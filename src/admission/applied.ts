/** Objects that a tool keeps in step with a manifest. */
import { valueAt } from "../api/json.ts";
import type { DraftMeta } from "../api/kubernetes.ts";
import { LAST_APPLIED_ANNOTATION } from "../api/names.ts";

/** By these, Argo CD, Flux and Helm know an object as their own, which they may prune. */
const TRACKING =
  /^(app\.kubernetes\.io\/instance$|argocd\.argoproj\.io\/(instance|tracking-id|installation-id)$|(kustomize|helm)\.toolkit\.fluxcd\.io\/(name|namespace)$|meta\.helm\.sh\/)/;

export function withoutTracking(entries: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(entries).filter(([key]) => !TRACKING.test(key)));
}

/** Whether it came by `apply` or from Helm, and so will be compared with its manifest again. */
export function isApplied({
  annotations = {},
  managedFields,
}: DraftMeta & { managedFields?: unknown }): boolean {
  const writes: unknown[] = Array.isArray(managedFields) ? managedFields : [];
  return (
    LAST_APPLIED_ANNOTATION in annotations ||
    "meta.helm.sh/release-name" in annotations ||
    writes.some((write) => valueAt(write, ["operation"]) === "Apply")
  );
}
