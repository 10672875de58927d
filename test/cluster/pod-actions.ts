// What users and other controllers do to a pod on the real node.
import { expect } from "vitest";
import type { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { PODS } from "../../src/api/kubernetes.ts";
import { iso } from "../support/objects.ts";
import type { Action } from "../support/pod-endings.ts";
import { eventually } from "../support/processes.ts";

export const GO = "/data/go";

/** A pod that asks for one of these can be preempted by another that does. */
export const slotOf = (name: string) => ({ [`example.com/${name}`]: "1" });

export async function offerSlots(plane: ControlPlane, names: string[]) {
  const slots = Object.assign({}, ...names.map(slotOf));
  const patch = JSON.stringify({ status: { capacity: slots, allocatable: slots } });
  await plane.kubectl(
    "patch",
    "node",
    "node1",
    "--subresource=status",
    "--type=merge",
    "-p",
    patch,
  );
  await plane.kubectl("create", "priorityclass", "high", "--value=1000");
}

export async function logOf(plane: ControlPlane, { namespace, name }: any, container = "main") {
  return plane.fetch(`/api/v1/namespaces/${namespace}/pods/${name}/log?container=${container}`);
}

/** Resolves once each container has set its traps and the kubelet has said that they run. */
export function untilReady(plane: ControlPlane, ref: any) {
  return eventually(async () => {
    const pod: any = await plane.client.get(PODS, ref);
    expect(pod?.status.phase, ref.name).toBe("Running");
    for (const { name } of pod.spec.containers)
      expect(await logOf(plane, ref, name)).toContain("ready");
    return pod;
  }, 180_000);
}

export async function act(plane: ControlPlane, pod: any, action: Action) {
  const { client } = plane;
  const { namespace, name } = pod.metadata;
  const touch = () => plane.kubectl("exec", "-n", namespace, name, "-c", "main", "--", "touch", GO);
  const actions: Record<Action, () => Promise<unknown>> = {
    fill: touch,
    async finish() {
      // The container may end before `touch` has.
      await touch().catch(() => {});
      await eventually(async () => {
        const { status }: any = await client.get(PODS, pod.metadata);
        expect(status.containerStatuses[0].state.terminated).toBeDefined();
        if (status.containerStatuses.length === 1) expect(status.phase).toBe("Succeeded");
      });
    },
    delete: () => client.delete(PODS, pod.metadata),
    force: () => client.delete(PODS, pod.metadata, { gracePeriodSeconds: 0 }),
    evict() {
      const eviction = { apiVersion: "policy/v1", kind: "Eviction", metadata: { namespace, name } };
      const path = `/api/v1/namespaces/${namespace}/pods/${name}/eviction`;
      return plane.kubectl("create", "--raw", path, "-f", plane.file(`${name}.json`, eviction));
    },
    preempt() {
      const { image, resources } = pod.spec.containers[0];
      return client.create(PODS, {
        apiVersion: "v1",
        kind: "Pod",
        metadata: { namespace, name: `before-${name}` },
        spec: {
          priorityClassName: "high",
          restartPolicy: "Never",
          containers: [{ name: "main", image, resources, command: ["true"] }],
        },
      } as any);
    },
    // As Kueue stops a pod of a workload that it has preempted.
    async kueue() {
      const condition = {
        type: "TerminationTarget",
        status: "True",
        reason: "WorkloadEvictedDueToPreempted",
        message: "Preempted to accommodate a workload",
        lastTransitionTime: iso(Date.now()),
      };
      const patch = JSON.stringify({ status: { conditions: [condition] } });
      await plane.kubectl(
        "patch",
        "pod",
        name,
        "-n",
        namespace,
        "--subresource=status",
        "-p",
        patch,
      );
      await client.delete(PODS, pod.metadata);
    },
  };
  await actions[action]();
}
