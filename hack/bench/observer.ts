/** Takes times and usage from outside the contender. */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { type KubeObject, type Pod, PODS, type Resource } from "../../src/api/kubernetes.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import type { Daemon } from "../cluster/daemon.ts";

/** How long no further object may get there. */
const PATIENCE_MS = 150_000;

/** When each of `count` objects was first seen to pass the test, by name. */
export async function observe<T extends KubeObject>(
  plane: ControlPlane,
  resource: Resource<T> & { namespace?: string },
  count: number,
  passes: (object: T) => boolean,
): Promise<Map<string, number>> {
  const done = new AbortController();
  let lastMs = Date.now();
  const client = new KubeClient({
    transport: plane.transport,
    clock: systemClock,
    signal: done.signal,
  });
  const seenMs = new Map<string, number>();
  const see = (object: T): void => {
    if (passes(object) && !seenMs.has(object.metadata.name))
      seenMs.set(object.metadata.name, (lastMs = Date.now()));
    if (seenMs.size >= count) done.abort();
  };
  const { namespace } = resource;
  const list = await client.list(resource, { namespace });
  list.items.forEach(see);
  let { resourceVersion } = list;
  while (seenMs.size < count) {
    if (Date.now() > lastMs + PATIENCE_MS)
      throw new Error(`only ${seenMs.size} of ${count} ${resource.plural} got there`);
    // The server ends a watch that falls behind, so it is resumed where it left off.
    await client
      .watch(resource, { namespace, resourceVersion }, ({ type, object }) => {
        ({ resourceVersion } = object.metadata);
        if (type !== "BOOKMARK") see(object);
      })
      .catch(() => sleep(10));
  }
  return seenMs;
}

export function observePods(
  plane: ControlPlane,
  count: number,
  prefix: string,
  namespace?: string,
): Promise<Map<string, number>> {
  return observe<Pod>(plane, { ...PODS, namespace }, count, ({ metadata }) =>
    metadata.name.startsWith(prefix),
  );
}

/** Since its start. NaN once it has ended. */
export function usageOf(daemon: Daemon | undefined): {
  peakMiB: number;
  residentMiB: number;
  cpuSeconds: number;
} {
  const pid = daemon?.pid;
  const read = (file: string): string => (pid ? readFileSync(`/proc/${pid}/${file}`, "utf8") : "");
  // Fields 14 and 15, in hundredths of a second, after a name that may hold spaces.
  const [user, system] = read("stat")
    .replace(/^.*\) /s, "")
    .split(" ")
    .slice(11, 13);
  return {
    peakMiB: Number(/VmHWM:\s*(\d+)/.exec(read("status"))?.[1]) / 1024,
    residentMiB: Number(/VmRSS:\s*(\d+)/.exec(read("status"))?.[1]) / 1024,
    cpuSeconds: (Number(user) + Number(system)) / 100,
  };
}
