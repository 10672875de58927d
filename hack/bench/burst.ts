/** One contender, on a control plane of its own, with many schedules due in the same second. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { JOB_CONFIGS, type JobConfig, type JobConfigSpec } from "../../src/api/job-config.ts";
import { type Draft, PODS } from "../../src/api/kubernetes.ts";
import { API_VERSION } from "../../src/api/names.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { ControlPlane } from "../cluster/control-plane.ts";
import type { Daemon } from "../cluster/daemon.ts";

export const CONTENDERS = ["bare client", "Tenpu"] as const;
export type Contender = (typeof CONTENDERS)[number];

export function benchConfig(name: string, spec: Partial<JobConfigSpec>): Draft<JobConfig> {
  const containers = [{ name: "main", image: "localhost/none:1", command: ["true"] }];
  return {
    apiVersion: API_VERSION,
    kind: "JobConfig",
    metadata: { namespace: "default", name },
    spec: {
      concurrency: { policy: "Forbid" },
      template: { spec: { taskTemplate: { pod: { spec: { containers } } } } },
      ...spec,
    },
  };
}

function dueAt(tickMs: number, index: number): Draft<JobConfig> {
  const tick = new Date(tickMs);
  const expression = `${tick.getUTCSeconds()} ${tick.getUTCMinutes()} * * * * *`;
  return benchConfig(`due-${index}`, { schedule: { cron: { expression } } });
}

export async function startTenpu(plane: ControlPlane): Promise<Daemon> {
  const main = join(import.meta.dirname, "../../dist/cli/main.js");
  const operator = plane.spawn("tenpu", [
    process.execPath,
    main,
    "controller",
    "--kubeconfig",
    plane.kubeconfig,
  ]);
  await operator.until("the operator", () => operator.log.includes('"scheduling"'));
  return operator;
}

async function startContender(
  plane: ControlPlane,
  contender: Contender,
  tickMs: number,
): Promise<void> {
  const { kubeconfig, client } = plane;
  if (contender === "bare client") {
    const script = join(import.meta.dirname, "bare-client.ts");
    const bare = plane.spawn("bare", [
      process.execPath,
      ...process.execArgv,
      script,
      kubeconfig,
      String(tickMs),
    ]);
    return bare.until("the bare client", () => bare.log.includes("ready"));
  }
  await startTenpu(plane);
  do await sleep(2000);
  while ((await client.list(JOB_CONFIGS)).items.some(({ status }) => !status));
}

/** When a watch saw each new pod, by its name. */
export async function observePods(
  plane: ControlPlane,
  count: number,
  deadlineMs: number,
): Promise<Map<string, number>> {
  const done = new AbortController();
  const client = new KubeClient({
    transport: plane.transport,
    clock: systemClock,
    signal: done.signal,
  });
  const seenMs = new Map<string, number>();
  let { resourceVersion } = await client.list(PODS);
  while (seenMs.size < count) {
    if (Date.now() > deadlineMs) throw new Error(`only ${seenMs.size} of ${count} pods appeared`);
    // The server ends a watch that falls behind, so it is resumed where it left off.
    await client
      .watch(PODS, { resourceVersion }, ({ type, object }) => {
        ({ resourceVersion } = object.metadata);
        if (type === "ADDED") seenMs.set(object.metadata.name, Date.now());
        if (seenMs.size === count) done.abort();
      })
      .catch(() => sleep(10));
  }
  return seenMs;
}

/** Seconds from the tick to each pod, sorted. Rejects if a pod is missing or doubled. */
export async function runBurst(contender: Contender, count: number): Promise<number[]> {
  const plane = await ControlPlane.start();
  try {
    await plane.installCrds();
    // Time to set up, and for the garbage collector to start watching the new kinds.
    const tickMs = Math.ceil((Date.now() + 20_000 + count * 15) / 1000) * 1000;
    const creates = Array.from(
      { length: count },
      (_, i) => () => plane.client.create(JOB_CONFIGS, dueAt(tickMs, i)),
    );
    await new PQueue({ concurrency: 16 }).addAll(creates);
    await startContender(plane, contender, tickMs);
    if (Date.now() > tickMs - 1000)
      throw new Error("setting up ran into the tick; is the machine busy?");
    const times = await observePods(plane, count, tickMs + 300_000);
    await sleep(2000);
    const { length } = (await plane.client.list(PODS)).items;
    if (length !== count) throw new Error(`${contender} made ${length} pods for ${count} ticks`);
    return [...times.values()].map((ms) => (ms - tickMs) / 1000).sort((a, b) => a - b);
  } finally {
    await plane.stop();
  }
}
