// Helpers for tests against a real API server.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import type { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { LEASES, PODS } from "../../src/api/kubernetes.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import type { Entry } from "../simulation/checker/history.ts";
import { iso } from "./objects.ts";
import { eventually, TENPU } from "./processes.ts";

let serial = 0;

export function apply(plane: ControlPlane, ...items: object[]) {
  const file = plane.file(`apply-${++serial}.json`, { apiVersion: "v1", kind: "List", items });
  return plane.kubectl("apply", "-f", file);
}

export async function createNamespace(plane: ControlPlane, name: string, labels = {}) {
  await apply(plane, { apiVersion: "v1", kind: "Namespace", metadata: { name, labels } });
  await eventually(() => plane.fetch(`/api/v1/namespaces/${name}/serviceaccounts/default`));
}

/** How each of a Job's attempts ended, or why it waits. */
export const outcomesOf = ({ status }: any) =>
  status.tasks.map((task: any) => task.status.reason ?? task.status.result);

/** Every new object has a status, from its CRD's default, so a test that needs the operator's waits for this. */
export function observed(get: () => Promise<any>) {
  return eventually(async () => {
    const object = await get();
    expect(object.status.observedGeneration, object.metadata.name).toBe(object.metadata.generation);
    return object;
  });
}

export function reader({ client }: { client: KubeClient }, namespace = "default") {
  const one =
    (resource: any) =>
    (name: string): Promise<any> =>
      client.get(resource, { namespace, name });
  const all = (resource: any) => async (): Promise<any[]> =>
    (await client.list(resource, { namespace })).items;
  const job = one(JOBS);
  return {
    job,
    config: one(JOB_CONFIGS),
    pod: one(PODS),
    jobs: all(JOBS),
    pods: all(PODS),
    /** Resolves to the Job once it has the phase. */
    reaches: (name: string, phase: string, timeoutMs?: number) =>
      eventually(async () => {
        const found = await job(name);
        expect(found?.status?.phase, `${name}: ${JSON.stringify(found?.status)}`).toBe(phase);
        return found;
      }, timeoutMs),
  };
}

export async function startOperator(
  plane: ControlPlane,
  args: string[] = [],
  kubeconfig = plane.kubeconfig,
) {
  const daemon = plane.spawn(`operator-${++serial}`, [
    ...TENPU,
    "controller",
    "--kubeconfig",
    kubeconfig,
    ...args,
  ]);
  await daemon.until("the operator", () =>
    /"scheduling"|standing by|holds the Lease/.test(daemon.log),
  );
  return daemon;
}

/** Records every change from now on. With `playKubelet` it also ends each pod as its command says. */
export async function observe(plane: ControlPlane, playKubelet: boolean) {
  const stopping = new AbortController();
  const client = new KubeClient({
    transport: plane.transport,
    clock: systemClock,
    signal: stopping.signal,
  });
  const entries: Entry[] = [];
  const positions = new Map<string, string>();
  const gaps: unknown[] = [];

  const runPod = async (pod: any) => {
    const [behaviour, seconds = 0] = pod.spec.containers[0].command ?? [];
    if (behaviour === "manual") return;
    const startedAt = iso(Date.now());
    await sleep(Number(seconds) * 1000 || 0);
    const exitCode = behaviour === "fail" ? 1 : 0;
    const terminated = {
      exitCode,
      reason: exitCode ? "Error" : "Completed",
      startedAt,
      finishedAt: iso(Date.now()),
    };
    const { name, image } = pod.spec.containers[0];
    const containerStatuses = [
      { name, image, imageID: "", ready: false, restartCount: 0, state: { terminated } },
    ];
    const status = { ...pod.status, phase: exitCode ? "Failed" : "Succeeded", containerStatuses };
    const ended = { ...pod, metadata: { ...pod.metadata, resourceVersion: undefined }, status };
    while (!stopping.signal.aborted) {
      const code = await client.replaceStatus(PODS, ended).then(
        () => 200,
        (error) => error.status,
      );
      if ([200, 404, 409].includes(code)) return;
      await sleep(500);
    }
  };
  const follow = async (resource: any) => {
    const { plural } = resource;
    while (!stopping.signal.aborted) {
      await client
        .watch(resource, { resourceVersion: positions.get(plural)! }, ({ type, object }) => {
          positions.set(plural, object.metadata.resourceVersion);
          delete object.metadata.managedFields;
          if (type !== "BOOKMARK") entries.push({ atMs: Date.now(), plural, type, object });
          if (playKubelet && plural === "pods" && type === "ADDED") void runPod(object);
        })
        .catch((error) => sleep(200, error.status === 410 && gaps.push(error)));
    }
  };
  const resources = [JOB_CONFIGS, JOBS, PODS, LEASES] as any[];
  for (const resource of resources)
    positions.set(resource.plural, (await client.list(resource)).resourceVersion);
  const following = Promise.all(resources.map(follow));
  const versionOf = ({ object }: Entry) => Number(object.metadata.resourceVersion);
  return {
    entries,
    /** Every change up to this version has been recorded. */
    position: () => Math.min(...[...positions.values()].map(Number)),
    /** One etcd numbers all changes, so the versions give their true order. */
    async stop(): Promise<Entry[]> {
      stopping.abort();
      await following;
      expect(gaps[0], "the observer missed changes").toBeUndefined();
      return entries.toSorted((a, b) => versionOf(a) - versionOf(b));
    },
  };
}
