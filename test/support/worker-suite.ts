// The two examples of tenpu/worker, on any cluster, against a real PostgreSQL.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type pg from "pg";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { PODS, SECRETS } from "../../src/api/kubernetes.ts";
import type { KubeClient } from "../../src/kube/client.ts";
import { enqueue } from "../../packages/worker/src/index.ts";
import { ROOT } from "./fixtures.ts";
import { eventually } from "./processes.ts";
import { reader } from "./real-cluster.ts";

export interface WorkerTarget {
  client: KubeClient;
  pool: pg.Pool;
  /** As the pods reach it. */
  url: string;
  /** Ends a pod's process with no warning. */
  kill: (pod: any) => Promise<unknown>;
}

const text = (name: string) => readFileSync(join(ROOT, "examples/worker", name), "utf8");
const containerOf = (config: any) => config.spec.template.spec.taskTemplate.pod.spec.containers[0];

export function workerSuite(target: () => WorkerTarget, namespace: string) {
  const here = () => reader(target(), namespace);
  const value = async (query: string) =>
    Object.values((await target().pool.query(query)).rows[0] ?? {})[0] as any;
  const load = async (name: string) => {
    const config = parse(text(name));
    config.metadata.namespace = namespace;
    containerOf(config).image = "localhost/tenpu:test";
    const secret = {
      apiVersion: "v1",
      kind: "Secret",
      metadata: { namespace, name: "database" },
      data: { url: btoa(target().url) },
    };
    await target()
      .client.create(SECRETS, secret)
      .catch((error) => expect(error.status).toBe(409));
    return config;
  };

  it("a drain by three pods, one of them killed, leaves one ledger entry for each row", async () => {
    const { client, pool, kill } = target();
    await pool.query(text("accounts.sql").replace("20000", "12000"));
    const config = await load("drain.yaml");
    Object.assign(config.spec.schedule, {
      cron: { expression: "* * * * * * *" },
      stopAfter: { runs: 1 },
    });
    await client.create(JOB_CONFIGS, config);
    await eventually(async () =>
      expect(await value("SELECT count(DISTINCT pod)::int FROM ledger")).toBe(3),
    );
    const [victim] = await here().pods();
    await eventually(async () => kill(await client.get(PODS, victim.metadata)));
    expect(await value("SELECT count(*)::int FROM accounts WHERE NOT processed")).toBeGreaterThan(
      0,
    );
    const { status } = await here().reaches(
      victim.metadata.ownerReferences[0].name,
      "Succeeded",
      120_000,
    );
    expect(status.tasks.map((task: any) => task.status.result).sort()).toEqual([
      "Failed",
      "Succeeded",
      "Succeeded",
      "Succeeded",
    ]);
    expect(
      await value("SELECT ARRAY[count(*), count(DISTINCT account)]::int[] FROM ledger"),
    ).toEqual([12_000, 12_000]);
    await client.delete(JOB_CONFIGS, config.metadata);
  }, 180_000);

  it("a pool starts from nothing, grows, outlives a new template with no work cut off, and shrinks", async () => {
    const { client, pool } = target();
    const config = await load("pool.yaml");
    const options = {
      activeSeconds: 14,
      graceSeconds: 2,
      intervalSeconds: 0.5,
      deadAfterSeconds: 30,
    };
    config.spec.scale.pollingInterval = 1;
    config.spec.history.succeeded = 100;
    containerOf(config).env.push({ name: "WORKER_OPTIONS", value: JSON.stringify(options) });
    await client.create(JOB_CONFIGS, config);
    await eventually(async () =>
      expect(await value("SELECT count(*)::int FROM worker_lifecycle WHERE state = 'ACTIVE'")).toBe(
        2,
      ),
    );
    for (let i = 0; i < 8; i++) await enqueue(pool, { seconds: 17 });
    await eventually(async () =>
      expect(await value("SELECT count(*)::int FROM worker_queue WHERE state = 'running'")).toBe(8),
    );
    containerOf(config).env.push({ name: "VERSION", value: "2" });
    await client.patch(JOB_CONFIGS, config.metadata, { spec: { template: config.spec.template } });
    await eventually(async () => {
      const pods = (await here().pods()).filter(({ metadata }) =>
        metadata.name.startsWith("workers"),
      );
      const live = pods.filter(({ status }) => status.phase !== "Succeeded");
      expect(
        live.map(({ spec, status }) => `${spec.containers[0].env.at(-1).name} ${status.phase}`),
      ).toEqual(["VERSION Running", "VERSION Running"]);
      expect([pods.length >= 7, await value("SELECT desired_pod_count FROM worker_pool")]).toEqual([
        true,
        2,
      ]);
    }, 120_000);
    expect(await value("SELECT array_agg(state || attempts) FROM worker_queue")).toEqual(
      Array(8).fill("done1"),
    );
    await client.delete(JOB_CONFIGS, config.metadata);
  }, 240_000);
}
