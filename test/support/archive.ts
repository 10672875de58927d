// The archive's real store, for tests that need history which took no time to make.
import { randomUUID } from "node:crypto";
import { pino } from "pino";
import { storeAt } from "../../src/archive/store/store.ts";
import { RUNS } from "../../src/api/run.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { iso, template } from "./objects.ts";

export const runtime = { clock: systemClock, log: pino({ level: "silent" }), random: Math.random };

export interface Seed {
  jobConfig?: string;
  namespace?: string;
  name?: string;
  scheduledMs: number;
  seconds?: number;
  result?: string;
  reason?: string;
  message?: string;
  labels?: Record<string, string>;
  /** Of the container `main` of its one pod. */
  log?: string | Buffer;
}

export function runOf(seed: Seed): any {
  const {
    jobConfig = "payout",
    namespace = "default",
    scheduledMs,
    result = "Succeeded",
    reason,
    message,
    labels,
  } = seed;
  const skipped = result === "Skipped";
  const name =
    seed.name ?? `${jobConfig}.${Math.floor(scheduledMs / 1000)}${skipped ? ".skipped" : ""}`;
  const [startTime, finishTime] = [
    iso(scheduledMs),
    iso(scheduledMs + (skipped ? 0 : (seed.seconds ?? 1)) * 1000),
  ];
  const run = {
    apiVersion: RUNS.apiVersion,
    kind: "Run",
    metadata: { name, namespace, uid: randomUUID(), creationTimestamp: startTime, labels },
    spec: { jobConfig, type: "Scheduled", scheduledTime: startTime },
    status: { result, reason, message, finishTime },
  };
  if (skipped) return run;
  const failed = result !== "Succeeded";
  const task = {
    name: `${name}.1`,
    retryIndex: 0,
    creationTimestamp: startTime,
    runningTimestamp: startTime,
    finishTimestamp: finishTime,
    status: { state: "Terminated", result: failed ? "Failed" : "Succeeded", reason, message },
    containerStates: [{ name: "main", exitCode: Number(failed) }],
  };
  const finished = { result: failed ? result : "Success", finishTime, message };
  const annotations = {
    "execution.furiko.io/schedule-time": String(Math.floor(scheduledMs / 1000)),
  };
  const kept =
    seed.log === undefined
      ? { message: "none was seeded" }
      : { bytes: Buffer.byteLength(seed.log) };
  return {
    ...run,
    metadata: { ...run.metadata, annotations },
    spec: {
      ...run.spec,
      jobName: name,
      jobSpec: { type: "Scheduled", configName: jobConfig, template: template(["true"]) },
    },
    status: {
      ...run.status,
      startTime,
      jobStatus: {
        phase: result,
        state: "Finished",
        startTime,
        condition: { finished },
        tasks: [task],
      },
      logs: [{ pod: task.name, container: "main", restartCount: 0, ...kept }],
    },
  };
}

export async function seedRuns(url: string, seeds: Seed[], namespaceUid = "") {
  const store = storeAt(url, 90, runtime);
  try {
    await store.database.check();
    const runs = seeds.map(runOf);
    for (const [i, run] of runs.entries()) {
      await store.runs.add([run], namespaceUid);
      const { log } = seeds[i]!;
      if (log === undefined) continue;
      const id = { ...run.status.logs[0], uid: run.metadata.uid };
      const kept = { start: Buffer.from(log), end: Buffer.alloc(0), cutBytes: 0, rotated: false };
      await store.logs.put(id, kept, { final: true });
    }
    return runs;
  } finally {
    store.database.close();
  }
}
