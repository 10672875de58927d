/** What a warm Job does until its tick: it waits, or is withdrawn and leaves no trace. */
import type { Task } from "../../api/job-status.ts";
import { heldUntilOf, type Stop } from "../../api/job.ts";
import { formatTime, timeMs } from "../../api/time.ts";
import { isWarmingUp, WITHDRAWAL_MARGIN_MS, withdrawalOf, WITHDRAWN } from "../../api/warm-up.ts";
import type { Summary } from "./condition.ts";
import { neverBegan } from "./held-task.ts";
import type { PlanInput } from "./plan-input.ts";
import type { PodStop } from "./pod-stopper.ts";
import { isLive } from "./progress.ts";

/** Later ticks wait for a withdrawal. If its pod has not gone by this long after the tick, the Job is killed. */
const MAX_WITHDRAWAL_MS = 30_000;

export interface Withdrawal {
  readonly summary: Summary;
  readonly stop: PodStop[];
  readonly kill: boolean;
  readonly wakeAtMs: number;
}

const warming = (reason: string, message: string): Summary => ({
  phase: "WarmingUp",
  condition: { waiting: { reason, message } },
});

/** Why the Job should vanish without having run, for as long as it can. */
export function reasonToWithdraw({ job, previous, configIsGone }: PlanInput): string | undefined {
  if (!isWarmingUp(job, previous)) return undefined;
  return withdrawalOf(job) ?? (configIsGone ? "its JobConfig was deleted" : undefined);
}

/** Undefined unless the Job is being withdrawn. It is too late once any of its commands may begin. */
export function planWithdrawal(
  input: PlanInput,
  tasks: readonly Task[],
  stop: Stop | undefined,
): Withdrawal | undefined {
  const { job, pods, unconfirmed, nowMs } = input;
  const killed = (timeMs(job.spec.killTimestamp) ?? Infinity) <= nowMs;
  if (killed || stop?.kind === "refused") return undefined;
  const why = reasonToWithdraw(input);
  if (why === undefined || !tasks.every((task) => isLive(task) || neverBegan(task)))
    return undefined;
  const [live, heldMs = 0] = [tasks.filter(isLive).map(({ name }) => name), heldUntilOf(job)];
  const undeleted = pods.filter(
    ({ metadata }) => live.includes(metadata.name) && !metadata.deletionTimestamp,
  );
  if (undeleted.length > 0 && nowMs >= heldMs - WITHDRAWAL_MARGIN_MS) return undefined;
  const done = live.length === 0 && unconfirmed.size === 0;
  return {
    summary: warming(done ? WITHDRAWN : "Withdrawing", why),
    stop: undeleted
      .filter(({ metadata }) => !unconfirmed.has(metadata.name))
      .map((pod) => ({ pod, by: "withdrawal" })),
    kill: !done && nowMs >= heldMs + MAX_WITHDRAWAL_MS,
    wakeAtMs: undeleted.length > 0 ? heldMs - WITHDRAWAL_MARGIN_MS : heldMs + MAX_WITHDRAWAL_MS,
  };
}

/** For a Job that is neither stopped nor decided. `summary` is what would be said of any other. */
export function whileWarmingUp({ job, previous, nowMs }: PlanInput, summary: Summary): Summary {
  const heldMs = heldUntilOf(job) ?? 0;
  if (!isWarmingUp(job, previous) || nowMs >= heldMs) return summary;
  const trouble = summary.condition.waiting?.message;
  return warming(
    "WarmingUp",
    `its command is held until ${formatTime(heldMs)}${trouble ? `; ${trouble}` : ""}`,
  );
}
