/** What the condition Ready of a JobConfig or a Notifier tells a person. */
import { type Condition, isObserved } from "../api/fields.ts";

export interface Reconciled {
  readonly metadata: { readonly name: string; readonly generation?: number };
  readonly status?: {
    readonly observedGeneration?: number;
    readonly conditions?: readonly Condition[];
  };
}

/** Whether the status describes the spec as it is now. */
export function isCurrent({ metadata, status }: Reconciled): boolean {
  return isObserved(status) && status.observedGeneration === metadata.generation;
}

/** Undefined if it is Ready. A condition from before the latest edit says nothing of that. */
export function whyNotReady(object: Reconciled): string | undefined {
  const ready = object.status?.conditions?.find(({ type }) => type === "Ready");
  if (!ready) return "no operator has seen it yet";
  if (!isCurrent(object)) return "no operator has seen its latest edit yet";
  return ready.status === "True" ? undefined : ready.message || ready.reason;
}
