/** Decides the next write for one line of queued Jobs. */
import { summarize } from "../../admission/findings.ts";
import { checkJobSpec, needsAdmission } from "../../admission/job.ts";
import type { SkipReason } from "../../api/job-config.ts";
import type { Cause } from "../../api/job-status.ts";
import type { ConcurrencyPolicy } from "../../api/fields.ts";
import { type Job, jobConfigUidOf, PENDING_ADMISSION, stopOf, tickOf } from "../../api/job.ts";
import { plural } from "../../api/text.ts";
import { formatTime, timeMs } from "../../api/time.ts";

export interface Slots {
  readonly taken: number;
  readonly limit: number;
  /** A holder's pods have ended and its status is about to say so. */
  readonly freeingUp: boolean;
}

export interface Line {
  /** Oldest first. */
  readonly jobs: readonly Job[];
  readonly slotsOf: (job: Job) => Slots;
  readonly maxQueued: number;
  readonly nowMs: number;
}

export type Step =
  | { readonly kind: "admit" | "start"; readonly job: Job }
  | { readonly kind: "mark"; readonly job: Job; readonly cause: Cause }
  | { readonly kind: "refuse"; readonly job: Job; readonly message: string }
  | { readonly kind: "idle"; readonly wakeAtMs?: number };

export type Grant =
  | { readonly kind: "start" | "queue" | "wait" }
  | { readonly kind: "skip"; readonly reason: SkipReason; readonly why: string };

const UNADMITTED: Cause = {
  reason: PENDING_ADMISSION,
  message: "waiting to be completed and checked",
};
const NO_SLOT: Cause = {
  reason: "Queued",
  message: "waiting for an active Job of its JobConfig to end",
};

/** The Job's own policy decides, not its parent's. */
export function isLimited(job: Job): boolean {
  const policy = job.spec.startPolicy?.concurrencyPolicy;
  return jobConfigUidOf(job) !== undefined && (policy === "Forbid" || policy === "Enqueue");
}

/** Once a Job has its place, neither a lower queue limit nor a stricter release takes it away. */
function isAccepted(job: Job): boolean {
  if (job.status?.phase) return job.status.condition?.queueing?.reason !== PENDING_ADMISSION;
  return tickOf(job) !== undefined && !needsAdmission(job);
}

function dueMsOf(job: Job): number {
  return timeMs(job.spec.startPolicy?.startAfter) ?? 0;
}

function forbidden({ taken, limit }: Slots): string {
  return `the JobConfig has ${plural(taken, "active Job")} and Forbid allows ${limit}`;
}

function queueFull(maxQueued: number): string {
  return `the JobConfig's queue is at its limit of ${maxQueued} (maxEnqueuedJobs)`;
}

/** What the gate says to one admitted Job. */
function judge(job: Job, { slotsOf, nowMs }: Line): Step {
  const dueMs = dueMsOf(job);
  if (dueMs > nowMs) {
    return {
      kind: "mark",
      job,
      cause: { reason: "NotYetDue", message: `waiting until ${formatTime(dueMs)}` },
    };
  }
  const slots = isLimited(job) ? slotsOf(job) : undefined;
  if (!slots || slots.taken < slots.limit) return { kind: "start", job };
  if (job.spec.startPolicy?.concurrencyPolicy === "Enqueue")
    return { kind: "mark", job, cause: NO_SLOT };
  if (slots.freeingUp) return { kind: "idle" };
  return { kind: "refuse", job, message: `${forbidden(slots)}; run it later, or use Enqueue` };
}

function stepFor(job: Job, ahead: number, line: Line): Step {
  if (isAccepted(job)) return judge(job, line);
  // Admission replaces the resource version, so the Job's place has to be stored first.
  if (needsAdmission(job))
    return job.status?.phase ? { kind: "admit", job } : { kind: "mark", job, cause: UNADMITTED };
  if (jobConfigUidOf(job) !== undefined && ahead >= line.maxQueued) {
    return { kind: "refuse", job, message: `${queueFull(line.maxQueued)}; run it later` };
  }
  return judge(job, line);
}

function checked(step: Step): Step {
  if (step.kind !== "start" && step.kind !== "mark") return step;
  const { job } = step;
  const errors = isAccepted(job) || needsAdmission(job) ? [] : checkJobSpec(job.spec);
  return errors.length > 0 ? { kind: "refuse", job, message: summarize(errors) } : step;
}

function isMarked({ metadata, status }: Job, cause: Cause): boolean {
  const { reason, message } = status?.condition?.queueing ?? {};
  return (
    reason === cause.reason &&
    message === cause.message &&
    status?.observedGeneration === metadata.generation
  );
}

/** A Job that must wait does not hold up later ones; one that is yet to be judged does. */
export function planLine(line: Line): Step {
  let [ahead, wakeAtMs] = [0, Infinity];
  let firstMark: Step | undefined;
  for (const job of line.jobs) {
    if (stopOf(job, line.nowMs)) continue;
    const step = stepFor(job, ahead++, line);
    if (step.kind === "idle") break;
    if (step.kind !== "mark" || step.cause === UNADMITTED) return checked(step);
    if (!firstMark && !isMarked(job, step.cause)) firstMark = step;
    if (dueMsOf(job) > line.nowMs) wakeAtMs = Math.min(wakeAtMs, dueMsOf(job));
  }
  return firstMark
    ? checked(firstMark)
    : { kind: "idle", wakeAtMs: wakeAtMs === Infinity ? undefined : wakeAtMs };
}

/** Whether a Job that does not exist yet may be born started. */
export function planGrant(
  policy: ConcurrencyPolicy,
  slots: Slots,
  line: Omit<Line, "slotsOf">,
): Grant {
  const waiting = line.jobs.filter((job) => !stopOf(job, line.nowMs));
  const ready = waiting.filter((job) => dueMsOf(job) <= line.nowMs).length;
  if (policy === "Forbid" && slots.taken + ready >= slots.limit) {
    // The tick is not given up for a slot that is about to free, or for a Job that may be refused.
    if (slots.freeingUp || slots.taken < slots.limit) return { kind: "wait" };
    return { kind: "skip", reason: "ConcurrencyForbidden", why: forbidden(slots) };
  }
  if (waiting.length >= line.maxQueued)
    return { kind: "skip", reason: "QueueFull", why: queueFull(line.maxQueued) };
  return {
    kind: ready === 0 && (policy === "Allow" || slots.taken < slots.limit) ? "start" : "queue",
  };
}
