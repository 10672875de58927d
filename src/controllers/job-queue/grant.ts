/** Decides about a Job that does not exist yet. */
import type { ConcurrencyPolicy } from "../../api/fields.ts";
import type { SkipReason } from "../../api/job-config-status.ts";
import {
  dueMsOf,
  forbidden,
  type Gate,
  isAccepted,
  isBackfill,
  isFull,
  isLimited,
  type Line,
  queueFull,
  waitingIn,
} from "./gate.ts";

export type Grant =
  | { readonly kind: "start" | "queue" | "wait" }
  | { readonly kind: "skip"; readonly reason: SkipReason; readonly why: string };

/** Whether it may be born started, must queue, or may not be created at all. */
export function planGrant(policy: ConcurrencyPolicy, gate: Gate, line: Line): Grant {
  const all = waitingIn(line);
  const own = all.filter((job) => line.gateOf(job) === gate && !isBackfill(job));
  const ready = own.filter((job) => dueMsOf(job) <= line.nowMs);
  const held = gate.taken - gate.backfilling;
  if (policy === "Forbid" && held + ready.length >= gate.limit) {
    const ahead = ready.filter(isAccepted).length;
    // The tick is not given up for a slot that is about to free, or for a Job that may be refused.
    if (gate.freeingUp || held + ahead < gate.limit) return { kind: "wait" };
    return { kind: "skip", reason: "ConcurrencyForbidden", why: forbidden(gate, ahead) };
  }
  const rivalled = all.some((job) => {
    const theirs = line.gateOf(job);
    return dueMsOf(job) <= line.nowMs && (theirs === gate || !isLimited(job) || !isFull(theirs));
  });
  const starts = !rivalled && !isFull(gate.group) && (policy === "Allow" || !isFull(gate));
  // Under Replace the queue keeps itself short, and a backfill must not cost a tick its place.
  const spared =
    policy === "Replace" ||
    (gate.ownQueueLimit && starts) ||
    (gate.backfilling > 0 && held + own.length < gate.limit);
  if (own.length < gate.maxQueued || spared) return { kind: starts ? "start" : "queue" };
  return gate.freeingUp
    ? { kind: "wait" }
    : { kind: "skip", reason: "QueueFull", why: queueFull(gate) };
}
