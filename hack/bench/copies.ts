/** Fills a cluster with JobConfigs many times faster than its API server could take them. */
import { randomUUID } from "node:crypto";
import type { JobConfigStatus, RecentResult } from "../../src/api/job-config-status.ts";
import { JOB_CONFIGS, type JobConfig } from "../../src/api/job-config.ts";
import { GROUP } from "../../src/api/names.ts";
import { formatTime } from "../../src/api/time.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { benchConfig } from "./objects.ts";
import { observe } from "./observer.ts";

/** Also the most that fits in one transaction of etcd's. */
const ORIGINALS = 100;
const ZONES = ["UTC", "America/New_York", "Europe/Berlin", "Asia/Singapore"];

const base64 = (text: string): string => Buffer.from(text).toString("base64");
const keyOf = (name: string): string => base64(`/registry/${GROUP}/jobconfigs/default/${name}`);

async function etcd(plane: ControlPlane, path: string, body: object): Promise<unknown> {
  const response = await fetch(`${plane.etcdUrl}/v3/kv/${path}`, {
    method: "POST",
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`etcd answered ${await response.text()}`);
  return response.json();
}

/** As after twenty nights, two of which failed. */
function fullResults(): JobConfigStatus {
  const recentResults = Array.from({ length: 20 }, (_, i): RecentResult => ({
    scheduledTime: formatTime(Date.now() - (i + 1) * 86_400_000),
    durationSeconds: 60 + i,
    ...(i % 10 === 9 ? { result: "Failed", reason: "Error" } : { result: "Success" }),
  }));
  return { recentResults, endSequence: recentResults.length };
}

/** Creates JobConfigs that are due in a week or so, and reads them from etcd once they have a status. */
export async function settleOriginals(plane: ControlPlane): Promise<JobConfig[]> {
  const day = new Date(Date.now() + 7 * 86_400_000).getUTCDate();
  const names = Array.from({ length: ORIGINALS }, (_, i) => `idle-${i}`);
  for (const [i, name] of names.entries()) {
    const cron = {
      expression: `${i % 60} ${i % 24} ${day} * *`,
      timezone: ZONES[i % ZONES.length],
    };
    await plane.client.create(JOB_CONFIGS, benchConfig(name, { schedule: { cron } }));
  }
  await observe(plane, JOB_CONFIGS, ORIGINALS, ({ metadata, status }) =>
    Boolean(status?.state && metadata.name.startsWith("idle-")),
  );
  return Promise.all(
    names.map(async (name) => {
      const { kvs } = (await etcd(plane, "range", { key: keyOf(name) })) as {
        kvs: [{ value: string }];
      };
      const config = JSON.parse(Buffer.from(kvs[0].value, "base64").toString()) as JobConfig;
      return { ...config, status: { ...config.status, ...fullResults() } };
    }),
  );
}

/** Writes copies straight into etcd until there are `count`, all named `idle-…`. */
export async function copyUpTo(
  plane: ControlPlane,
  originals: readonly JobConfig[],
  count: number,
): Promise<void> {
  for (let round = 1; round * originals.length < count; round++) {
    const success = originals.map((original) => {
      const name = `${original.metadata.name}-${round}`;
      const copy = { ...original, metadata: { ...original.metadata, name, uid: randomUUID() } };
      return { requestPut: { key: keyOf(name), value: base64(JSON.stringify(copy)) } };
    });
    await etcd(plane, "txn", { success });
  }
  // A list fails until the API server's cache has caught up.
  const whole = async (): Promise<boolean> =>
    (await plane.client.list(JOB_CONFIGS)).items.length >= count;
  await plane.daemons.get("kube-apiserver")?.until(`${count} JobConfigs`, whole, 300_000);
}
