/** Decides the next write for one line of queued Jobs. */
import { summarize } from "../../admission/findings.ts";
import { checkJobSpec, needsAdmission } from "../../admission/job.ts";
import { isRestored } from "../../admission/restore.ts";
import type { Cause } from "../../api/job-status.ts";
import { type Job, jobConfigUidOf, PENDING_ADMISSION, startTimeOf, stopOf } from "../../api/job.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import {
  dueMsOf,
  expiryMsOf,
  forbidden,
  type Gate,
  isAccepted,
  isBackfill,
  isFull,
  isLimited,
  type Line,
  noGroupSlot,
  policyOf,
  queueFull,
} from "./gate.ts";
import { runAt } from "./likeness.ts";

/** Jobs of one line that are told at once why they wait. */
const MARKS = 8;

export interface Mark {
  readonly kind: "mark";
  readonly job: Job;
  readonly cause: Cause;
  /** Later Jobs that need the same. */
  readonly others?: readonly Mark[];
}

export type Step =
  | { readonly kind: "admit" | "start"; readonly job: Job }
  | Mark
  | { readonly kind: "refuse"; readonly job: Job; readonly message: string }
  | { readonly kind: "replace"; readonly job: Job; readonly victim: Job }
  | { readonly kind: "idle"; readonly wakeAtMs?: number };

/** The Jobs of one JobConfig that wait ahead of the one being judged, a backfill's apart. */
interface Ahead {
  count: number;
  ready: number;
  firstReady: Job | undefined;
}

const UNADMITTED: Cause = {
  reason: PENDING_ADMISSION,
  message: "waiting to be checked, and for its JobConfig if that is missing",
};
const NO_SLOT: Cause = {
  reason: "Queued",
  message: "waiting for an active Job of its JobConfig to end",
};
const REPLACING: Cause = {
  reason: "Replacing",
  message: "waiting for the pods of an earlier Job to end",
};

/** The oldest Job that has to go for one more to fit. */
function victimOf({ live, limit }: Gate, ahead: Ahead, nowMs: number): Job | undefined {
  const startMs = (job: Job): number => timeMs(startTimeOf(job)) ?? 0;
  const running = live.filter((job) => !stopOf(job, nowMs)).sort((a, b) => startMs(a) - startMs(b));
  return running.length + ahead.ready >= limit ? (running[0] ?? ahead.firstReady) : undefined;
}

/** What the gate says to one admitted Job. */
function judge(job: Job, ahead: Ahead, { gateOf, nowMs }: Line): Step {
  const [dueMs, gate, policy] = [dueMsOf(job), gateOf(job), policyOf(job)];
  if (dueMs > nowMs)
    return {
      kind: "mark",
      job,
      cause: { reason: "NotYetDue", message: `waiting until ${formatTime(dueMs)}` },
    };
  if (expiryMsOf(job, gate) <= nowMs)
    return {
      kind: "refuse",
      job,
      message: `it did not start within maxWaitSeconds (${gate.maxWaitSeconds ?? 0}) of its tick`,
    };
  const victim = policy === "Replace" ? victimOf(gate, ahead, nowMs) : undefined;
  if (victim) return gate.freeingUp ? { kind: "idle" } : { kind: "replace", job, victim };
  if (policy === "Forbid" && gate.taken - gate.backfilling + ahead.ready >= gate.limit) {
    if (gate.freeingUp) return { kind: "idle" };
    return {
      kind: "refuse",
      job,
      message: `${forbidden(gate, ahead.ready)}; run it later, or use Enqueue`,
    };
  }
  if (isLimited(job) && isFull(gate))
    return { kind: "mark", job, cause: policy === "Replace" ? REPLACING : NO_SLOT };
  return gate.group && isFull(gate.group)
    ? { kind: "mark", job, cause: noGroupSlot(gate.group) }
    : { kind: "start", job };
}

function stepFor(job: Job, ahead: Ahead, line: Line): Step {
  if (isAccepted(job)) return judge(job, ahead, line);
  // Admission replaces the resource version, so the Job's place has to be stored first.
  if (needsAdmission(job))
    return job.status?.phase ? { kind: "admit", job } : { kind: "mark", job, cause: UNADMITTED };
  const [step, gate] = [judge(job, ahead, line), line.gateOf(job)];
  const replacing = policyOf(job) === "Replace" && dueMsOf(job) <= line.nowMs;
  const spared =
    jobConfigUidOf(job) === undefined || replacing || (gate.ownQueueLimit && step.kind === "start");
  return spared || ahead.count < gate.maxQueued
    ? step
    : { kind: "refuse", job, message: `${queueFull(gate)}; run it later` };
}

function checked(step: Step): Step {
  if (step.kind !== "start" && step.kind !== "mark" && step.kind !== "replace") return step;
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

/** A Job that has to be refused goes first, as it was counted against those behind it. */
function together(first: Mark, others: readonly Mark[]): Step {
  const refusal = [first, ...others].map(checked).find(({ kind }) => kind === "refuse");
  return refusal ?? (others.length > 0 ? { ...first, others } : first);
}

/** A Job that must wait does not hold up later ones; one that is yet to be judged does. */
export function planLine(line: Line): Step {
  const { jobs, breaks, nowMs } = line;
  const aheadIn = new Map<Gate, Ahead>();
  const marks: Mark[] = [];
  let wakeAtMs = Infinity;
  for (let i = 0, job = jobs[0]; job; job = jobs[++i]) {
    if (stopOf(job, nowMs) || isRestored(job)) continue;
    const gate = line.gateOf(job);
    const ahead = aheadIn.get(gate) ?? { count: 0, ready: 0, firstReady: undefined };
    const step = stepFor(job, ahead, line);
    if (step.kind === "idle") break;
    if (step.kind !== "mark" || step.cause === UNADMITTED) return checked(step);
    if (marks.length < MARKS && !isMarked(job, step.cause)) marks.push(step);
    if (isBackfill(job)) continue;
    aheadIn.set(gate, ahead);
    // Under maxWaitSeconds, age matters. And where this Job is to be marked, so are its likes.
    const count = gate.maxWaitSeconds === undefined && marks.at(-1) !== step ? runAt(breaks, i) : 1;
    i += count - 1;
    ahead.count += count;
    wakeAtMs = Math.min(wakeAtMs, expiryMsOf(job, gate));
    if (dueMsOf(job) > nowMs) wakeAtMs = Math.min(wakeAtMs, dueMsOf(job));
    else [ahead.ready, ahead.firstReady] = [ahead.ready + count, ahead.firstReady ?? job];
  }
  const [first, ...others] = marks;
  if (first) return together(first, others);
  return { kind: "idle", wakeAtMs: wakeAtMs === Infinity ? undefined : wakeAtMs };
}
