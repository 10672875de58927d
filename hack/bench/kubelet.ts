import { type Pod, PODS } from "../../src/api/kubernetes.ts";
import { formatTime } from "../../src/api/time.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";

/** Writes the status that a kubelet would. */
export function report(
  { client }: ControlPlane,
  pod: Pod,
  phase: "Running" | "Succeeded" | "Failed",
): Promise<Pod> {
  const now = formatTime(Date.now());
  const state =
    phase === "Running"
      ? { running: { startedAt: now } }
      : { terminated: { exitCode: phase === "Failed" ? 1 : 0, startedAt: now, finishedAt: now } };
  return client.replaceStatus(PODS, {
    ...pod,
    status: { phase, containerStatuses: [{ name: "main", state }] },
  });
}
