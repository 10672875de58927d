/** When a pod has to go, and how. */
import type { TaskStatus } from "../../api/job-status.ts";
import type { Job } from "../../api/job.ts";
import { hasEnded, type Pod, PODS } from "../../api/kubernetes.ts";
import type { Settings } from "../../api/settings.ts";
import { timeMs } from "../../api/time.ts";
import type { Context } from "../context.ts";

export interface Removal {
  readonly pod: Pod;
  /** "unchanged" deletes only if the pod is still as we saw it. "deadline" stops it and keeps it. */
  readonly manner: "graceful" | "unchanged" | "force" | "deadline";
}

export function killedFor(reason?: string, message?: string): TaskStatus {
  return { state: "Terminated", result: "Killed", reason, message };
}

/** Infinity if the pod is not being deleted, or may not be forced. */
export function forceAtMs({ metadata }: Pod, job: Job, settings: Settings): number {
  const seconds = settings.jobs.forceDeleteTaskTimeoutSeconds;
  const allowed = seconds > 0 && !job.spec.template?.forbidTaskForceDeletion;
  if (!allowed || metadata.deletionGracePeriodSeconds === 0) return Infinity;
  return (timeMs(metadata.deletionTimestamp) ?? Infinity) + seconds * 1000;
}

export async function removePod(
  { client, pods, events, telemetry }: Context,
  job: Job,
  { pod, manner }: Removal,
): Promise<void> {
  const { uid, resourceVersion, name } = pod.metadata;
  if (manner === "deadline") {
    // The kubelet stops a pod that is past its deadline, and keeps its logs.
    const patch = { metadata: { resourceVersion }, spec: { activeDeadlineSeconds: 1 } };
    if (await pods.settle(pod, client.patch(PODS, pod.metadata, patch)))
      telemetry.acted(job, "SidecarsStopped");
    return;
  }
  const deletion = client.delete(PODS, pod.metadata, {
    preconditions: manner === "unchanged" ? { uid, resourceVersion } : { uid },
    gracePeriodSeconds: manner === "force" ? 0 : undefined,
  });
  const deleted = await pods.unlessChanged(pod, deletion);
  if (deleted && manner === "force" && !hasEnded(pod)) {
    events.warn(
      job,
      "ForceDeleted",
      `force-deleted pod ${name}; its containers may still be running`,
    );
  }
}
