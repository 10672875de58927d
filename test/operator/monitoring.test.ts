import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { close, listen } from "../../src/kube/http-server.ts";
import { archiveMetrics } from "../../src/operator/archive-metrics.ts";
import { Metrics } from "../../src/operator/metrics.ts";
import { createStatusServer } from "../../src/operator/status-server.ts";
import { LEASE } from "../simulation/world.ts";
import { ROOT } from "../support/fixtures.ts";
import { job, jobConfig } from "../support/objects.ts";
import { NOON, scenario } from "../support/scenario.ts";

async function monitored(perJobConfig = true) {
  const metrics = new Metrics();
  const world = await scenario({ observer: metrics });
  const { operator } = world.leader!;
  metrics.watch(operator, { ref: LEASE, identity: "me", durationSeconds: 15 }, perJobConfig);
  const server = createStatusServer({ faults: () => operator.faults, ready: () => true }, metrics);
  const port = await listen(server, { host: "127.0.0.1", port: 0 });
  onTestFinished(() => close(server));
  world.create(
    jobConfig("a", { cron: "0/10 * * * * * *", policy: "Forbid", command: ["succeed", "12"] }),
  );
  await world.until(15);
  for (const name of ["x", "y"])
    world.create(job(name, { configName: "a", startPolicy: { concurrencyPolicy: "Enqueue" } }));
  await world.until(25);
  return Object.assign(world, {
    metrics,
    get: (path: string) => fetch(`http://127.0.0.1:${port}${path}`),
  });
}

describe("metrics", () => {
  it("tell what has happened", async () => {
    const lines = (await (await (await monitored()).get("/metrics")).text()).split("\n");
    expect(lines).toEqual(
      expect.arrayContaining([
        'tenpu_tick_lateness_seconds_bucket{le="0.05",namespace="default"} 1',
        'tenpu_jobs_finished_total{namespace="default",result="Success"} 1',
        'tenpu_jobs_finished_total{namespace="default",result="Failed"} 0',
        'tenpu_ticks_skipped_total{namespace="default",reason="ConcurrencyForbidden"} 1',
        'tenpu_queued_jobs{namespace="default"} 1',
        'tenpu_active_jobs{namespace="default"} 1',
        'tenpu_queue_wait_seconds_bucket{le="5",namespace="default"} 0',
        'tenpu_queue_wait_seconds_bucket{le="10",namespace="default"} 1',
        `tenpu_jobconfig_last_success_timestamp_seconds{namespace="default",jobconfig="a"} ${NOON / 1000 + 22}`,
        `tenpu_jobconfig_next_run_timestamp_seconds{namespace="default",jobconfig="a"} ${NOON / 1000 + 30}`,
        'tenpu_api_requests_total{method="POST",code="201"} 4',
        "tenpu_leader 1",
        'furiko_controller_manager_leader{lease_name="tenpu",lease_id="me"} 1',
        'furiko_first_task_creation_latency_count{namespace="default",job_type="Scheduled"} 1',
      ]),
    );
  });

  it("can leave out the series of each JobConfig", async () => {
    expect(await (await monitored(false)).metrics.scrape()).not.toContain("tenpu_jobconfig_");
  });

  it("are all in the manual, and include those that the alerts use", async () => {
    const names = (await monitored()).metrics.registry.getMetricsAsArray().map(({ name }) => name);
    names.push(
      ...archiveMetrics({ up: true })
        .registry.getMetricsAsArray()
        .map(({ name }) => name),
    );
    const namesIn = (path: string) =>
      new Set(readFileSync(join(ROOT, path), "utf8").match(/\b(tenpu|furiko)_[a-z_]+/g));
    expect(namesIn("docs/metrics.md")).toEqual(new Set(names));
    expect(names).toEqual(
      expect.arrayContaining([...namesIn("charts/tenpu/templates/alerts.yaml")]),
    );
  });
});

describe("/healthz", () => {
  it("fails while a watch is stuck", async () => {
    const world = await monitored();
    expect((await world.get("/healthz")).status).toBe(200);
    world.inject(/^GET .*\/pods\?/, { answer: "silence" }, Infinity);
    await world.until(240);
    const response = await world.get("/healthz");
    expect([response.status, await response.text()]).toEqual([500, "the watch of pods is stuck\n"]);
    world.heal();
    await world.until(280);
    expect((await world.get("/healthz")).status).toBe(200);
  });

  it("fails when the tick loop's timer does not fire", async () => {
    const world = await monitored();
    world.leader!.clock.pause();
    await world.until(60);
    expect(await (await world.get("/healthz")).text()).toContain(
      "the timer of CronController is stuck",
    );
  });
});
