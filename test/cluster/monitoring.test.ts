// A real Prometheus scrapes the operator, and evaluates the chart's alerts, the Grafana dashboard's
// queries and those of the manual: first while all is well, and then with everything wrong.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Agent, request } from "undici";
import { expect, it, onTestFinished } from "vitest";
import { binary } from "../../hack/cluster/binaries.ts";
import { run } from "../../hack/cluster/daemon.ts";
import { startPrometheus } from "../../hack/servers/prometheus.ts";
import { requireProgram } from "../../hack/servers/server.ts";
import { parseYaml } from "../../src/api/yaml.ts";
import { close, listen } from "../../src/kube/http-server.ts";
import { archiveMetrics } from "../../src/operator/archive-metrics.ts";
import { Metrics } from "../../src/operator/metrics.ts";
import { createStatusServer } from "../../src/operator/status-server.ts";
import { LEASE } from "../simulation/world.ts";
import { ROOT } from "../support/fixtures.ts";
import { backlog, job, jobConfig, notifier, settingsMap } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";
import { CHART, IMAGE_VALUES } from "../support/release.ts";
import { scenario } from "../support/scenario.ts";

const ARCHIVE = "archive.enabled=true,archive.database.secretName=db";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

async function groupsWith(values: string) {
  const set = `--set=${IMAGE_VALUES},metrics.alerts.enabled=true,${ARCHIVE},${values}`;
  const yaml = await run([
    binary("helm"),
    "template",
    "tenpu",
    CHART,
    set,
    "-s=templates/alerts.yaml",
  ]);
  return (parseYaml(yaml)[0]!.value as any).spec;
}

async function scraped() {
  const metrics = new Metrics();
  // Far enough in the past for the manual's thresholds.
  const startMs = Math.floor(Date.now() / 1000 - 200_000) * 1000;
  const world = await scenario({ observer: metrics, startMs, checked: false });
  metrics.watch(world.leader!.operator, { ref: LEASE, identity: "me", durationSeconds: 15 }, true);
  const database = { up: true };
  const scrape = async () =>
    `${await metrics.scrape()}\n${await archiveMetrics(database).registry.metrics()}`;
  const status = createStatusServer(
    { faults: () => [], ready: () => true },
    { registry: metrics.registry, scrape },
  );
  const target = await listen(status, { host: "127.0.0.1", port: 0 });
  const { server, port } = await startPrometheus(`127.0.0.1:${target}`, "tenpu");
  const dispatcher = new Agent({ connect: { ca: server.certificate, servername: "localhost" } });
  onTestFinished(
    async () => void (await Promise.all([server.stop(), close(status), dispatcher.close()])),
  );
  const query = async (expression: string): Promise<any[]> => {
    const url = `https://127.0.0.1:${port}/api/v1/query?query=${encodeURIComponent(expression)}`;
    const headers = { authorization: `Basic ${btoa("tenpu:s3cret-for-tests")}` };
    const answer: any = await (await request(url, { dispatcher, headers })).body.json();
    expect(answer.error, expression).toBeUndefined();
    return answer.data.result.filter(({ value }: any) => value[1] !== "NaN");
  };
  const withResults = async (expressions: string[]) => {
    const results = await Promise.all(expressions.map(query));
    return expressions.filter((_, i) => results[i]!.length > 0);
  };
  return { world, server, database, withResults };
}

function breakEverything(world: any) {
  const cron = "0/10 * * * * * *";
  const hung = jobConfig("hung", { cron, command: ["hang"], policy: "Enqueue", maxQueued: 0 });
  world.create({
    ...hung,
    spec: { ...hung.spec, expect: { successEverySeconds: 9, durationSeconds: 9 } },
  });
  world.create(jobConfig("failing", { cron, command: ["fail", "1"] }));
  world.create(jobConfig("off", { cron, schedule: { disabled: true } }));
  world.create(job("extra", { configName: "hung", startPolicy: { concurrencyPolicy: "Allow" } }));
  world.create(job("another", { configName: "hung", startPolicy: { concurrencyPolicy: "Allow" } }));
  world.create(jobConfig("blind", { scale: { triggers: [backlog("x")] } }));
  world.backlogs.x = "error";
  world.receive = () => ({ kind: "refused", message: "status 400" });
  world.create(settingsMap({ cron: { maxMissedSchedules: "many" }, archive: { enabled: true } }));
}

it("gives every alert, panel and documented query a result exactly when it should", async () => {
  const specs = await Promise.all(
    ["true", "false"].map((on) => groupsWith(`metrics.perJobConfig=${on}`)),
  );
  const rules = specs.flatMap(({ groups }) => groups[0].rules);
  const expressions = [...new Set<string>(rules.map(({ expr }) => expr))];
  const [noLeader, noArchive] = expressions.filter((expr) => expr.startsWith("absent"));
  const alerts = expressions.filter((expr) => !expr.startsWith("absent"));
  const dashboard = JSON.parse(read("integrations/grafana/tenpu.json"));
  const panels: string[] = [
    ...dashboard.panels.flatMap(({ targets }: any) => targets.map(({ expr }: any) => expr)),
    ...dashboard.templating.list.flatMap(
      ({ query }: any) => /^label_values\((.*),/.exec(query)?.[1] ?? [],
    ),
  ].map((text) =>
    text.replace(/\$(namespace|jobconfig)/g, ".*").replaceAll("$__rate_interval", "5m"),
  );
  const guide = read("docs/guides/alert-with-prometheus.md");
  const documented = [...guide.matchAll(/`([^`]*tenpu_[^`]*)`/g)].map(([, text]) => text!);
  expect(new Set(guide.match(/\bTenpu[A-Z]\w+/g))).toEqual(
    new Set(rules.map(({ alert }) => alert)),
  );

  const { world, server, database, withResults } = await scraped();
  const promtool = requireProgram("promtool", "prometheus");
  for (const spec of specs)
    await run([promtool, "check", "rules", server.file("rules.json", JSON.stringify(spec))]);
  world.create(jobConfig("fine", { cron: "0 0 1 1 * 2090" }));
  world.create(notifier("n"));
  world.create(job("once", { configName: "fine" }));
  await world.advance(10);
  await eventually(async () =>
    expect(await withResults(["increase(tenpu_notifications_total[5m])"])).toHaveLength(1),
  );
  expect(await withResults([noLeader!, ...alerts])).toEqual([]);

  // The archive's own metric is served beside the operator's here.
  const archiveDown = noArchive!.replace("tenpu-archive", "tenpu");
  expect(await withResults([archiveDown])).toEqual([]);

  breakEverything(world);
  database.up = false;
  const wanted = [archiveDown, ...alerts, ...panels, ...documented];
  await eventually(async () => {
    await world.advance(20);
    expect(await withResults(wanted)).toEqual(wanted);
  });
  world.replicas[0]!.stop();
  await world.advance(1);
  await eventually(async () => expect(await withResults([noLeader!])).toHaveLength(1));
});
