/** Decides what a started Job does next, and what its status says. */
import type { Attempt } from "../../admission/variables.ts";
import type { JobStatus } from "../../api/job-status.ts";
import { deadlineOf, heldUntilOf, stopOf } from "../../api/job.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { planAttempts, withAbandoned } from "./attempts.ts";
import { summarizeJob } from "./condition.ts";
import { withUncounted } from "./failure-policy.ts";
import type { PodStop } from "./pod-stopper.ts";
import { planStops } from "./pods-to-stop.ts";
import type { PlanInput } from "./plan-input.ts";
import { isLive } from "./progress.ts";
import { progressOf, statusOf } from "./status.ts";
import { mergeTasks } from "./task.ts";
import { planWithdrawal, whileWarmingUp } from "./warm-up.ts";

export interface Plan {
  readonly status: JobStatus;
  readonly create: readonly Attempt[];
  readonly stop: readonly PodStop[];
  /** Something waits for this status to be stored, so that a crash cannot forget why it was done. */
  readonly awaitsStatus: boolean;
  /** The Job is to be given a kill time. */
  readonly kill?: boolean;
  readonly wakeAtMs: number | undefined;
}

/** Whether every attempt is under way, and there is nothing to do until a pod or the time changes. */
export function onlyWaits({ create, stop, awaitsStatus, kill, status: { tasks } }: Plan): boolean {
  return create.length + stop.length === 0 && !awaitsStatus && !kill && !!tasks?.every(isLive);
}

function firstAfter(nowMs: number, times: readonly (number | undefined)[]): number | undefined {
  const first = times.reduce<number>(
    (least, ms = Infinity) => (ms > nowMs && ms < least ? ms : least),
    Infinity,
  );
  return first === Infinity ? undefined : first;
}

/** A warm Job's start lies ahead. It has none until then, unless it ends or is stopped sooner. */
function withStartSoFar(status: JobStatus, { previous, nowMs }: PlanInput): JobStatus {
  if (status.phase === "WarmingUp") return { ...status, startTime: undefined, deadline: undefined };
  const ahead = (timeMs(status.startTime) ?? 0) > nowMs;
  return ahead ? { ...status, startTime: previous?.startTime ?? formatTime(nowMs) } : status;
}

export function planJob(input: PlanInput): Plan {
  const { job, unconfirmed, refusal, nowMs } = input;
  const seen = withAbandoned(input, withUncounted(input, mergeTasks(input)));
  const [stop, progress] = [stopOf(job, nowMs), progressOf(job, seen)];
  const withdrawal = planWithdrawal(input, seen, stop);
  if (withdrawal) {
    const { summary, ...rest } = withdrawal;
    const status = withStartSoFar(statusOf(job, summary, seen, progress), input);
    return {
      ...rest,
      status,
      create: [],
      awaitsStatus: true,
      wakeAtMs: firstAfter(nowMs, [rest.wakeAtMs]),
    };
  }
  const ending = stop ?? progress.successful !== undefined;
  const { tasks, stop: pods, wakeTimes, awaitsStatus } = planStops(input, seen, ending);
  const attempts = ending ? undefined : planAttempts(input, progress);
  const unsettled = unconfirmed.size > 0;
  const summary = summarizeJob({
    tasks,
    progress,
    stop,
    unsettled,
    blockedBy: refusal?.message,
    parallelism: job.spec.template?.parallelism,
    nowMs,
  });
  const retryMs = firstAfter(nowMs, attempts?.dueTimes ?? []);
  const status = statusOf(job, ending ? summary : whileWarmingUp(input, summary), tasks, progress);
  return {
    status: {
      ...(heldUntilOf(job) === undefined ? status : withStartSoFar(status, input)),
      nextAttemptTime: retryMs === undefined ? undefined : formatTime(retryMs),
    },
    create: attempts?.create ?? [],
    stop: pods,
    awaitsStatus: awaitsStatus || Boolean(attempts?.awaitsStatus),
    wakeAtMs: firstAfter(nowMs, [
      ...wakeTimes,
      retryMs,
      timeMs(job.spec.killTimestamp),
      deadlineOf(job),
      heldUntilOf(job),
    ]),
  };
}
