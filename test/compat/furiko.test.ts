// docs/guides/move-from-furiko.md against a running Furiko, there and back, under a ticking schedule.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { Daemon } from "../../hack/cluster/daemon.ts";
import type { NodeCluster } from "../../hack/cluster/node.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { parseYaml } from "../../src/api/yaml.ts";
import { installFuriko } from "../support/live-furiko.ts";
import { G, iso, job, jobConfig, template, withSidecar } from "../support/objects.ts";
import { eventually, TENPU, tenpuAsync } from "../support/processes.ts";
import { apply, reader } from "../support/real-cluster.ts";
import { release, startNodeWithImage } from "../support/release.ts";

let cluster: NodeCluster;
let here: ReturnType<typeof reader>;
// Polled, since a watch ends with a gap whenever the CRDs are replaced.
let polling: NodeJS.Timeout;
const seen = new Map<string, any>();

const kubectl = (...args: string[]) => cluster.plane.kubectl(...args);
const tenpu = (...args: string[]) =>
  tenpuAsync([...args, "--kubeconfig", cluster.plane.kubeconfig]);
const shell = (script: string, rest = {}) =>
  template(["sh", "-c", script], rest, { terminationGracePeriodSeconds: 1 });
const saved = () => join(cluster.plane.folder, "saved");
const added = (kind: string) => [...seen.values()].filter((object) => object.kind === kind);
const podsOf = (name: string) =>
  added("Pod").filter(({ metadata }) => metadata.ownerReferences?.[0].name === name);

/** Furiko's names have a dash before the time, and Tenpu's a dot. */
async function ticksUnder(separator: string) {
  const before = added("Job").length;
  await eventually(async () => {
    const fresh = added("Job")
      .slice(before)
      .findLast(({ metadata }) => metadata.name.startsWith(`tick${separator}`));
    expect((await here.job(fresh!.metadata.name)).status.phase).toBe("Succeeded");
  }, 90_000);
}

/** It runs until `finish` is called. */
async function startLong(name: string) {
  await apply(
    cluster.plane,
    job(name, {
      template: shell("until test -e /dev/shm/end; do sleep 1; done", { maxAttempts: 2 }),
    }),
  );
  await here.reaches(name, "Running");
}

async function finish(name: string) {
  await kubectl("exec", podsOf(name)[0]!.metadata.name, "--", "touch", "/dev/shm/end");
  await here.reaches(name, "Succeeded");
  expect(podsOf(name)).toHaveLength(1);
}

/** Kills the command as it begins that step, or says those words. */
async function interrupt(direction: string, words: string) {
  const { kubeconfig, folder } = cluster.plane;
  const argv = [
    ...TENPU,
    "migrate",
    direction,
    "--yes",
    "--save-to",
    saved(),
    "--kubeconfig",
    kubeconfig,
  ];
  const command = Daemon.spawn(argv, join(folder, `migrate-${Date.now()}.log`));
  await command
    .until(words, () => command.log.includes(words), 150_000)
    .finally(() => command.stop());
}

beforeAll(async () => {
  cluster = await startNodeWithImage();
  here = reader(cluster.plane);
  await installFuriko(cluster, [
    jobConfig("tick", { cron: "0/10 * * * * * *", template: shell("true") }),
  ]);
  const record = (objects: any[]) => objects.forEach((each) => seen.set(each.metadata.uid, each));
  polling = setInterval(
    () => [here.jobs(), here.pods()].map((list) => list.then(record, () => {})),
    1000,
  );
  await ticksUnder("-");
}, 1_200_000);
afterAll(async () => {
  clearInterval(polling);
  await cluster?.stop();
});

it("stands by beside Furiko, says so, and lets Furiko update and delete its Jobs", async () => {
  expect((await tenpu("migrate", "from-furiko", "--yes")).stderr).toContain("install the chart");
  await release(cluster, "install", "--take-ownership", "--force-conflicts");
  const spec = shell("true");
  Object.assign(spec.taskTemplate.pod, { metadata: {} });
  Object.assign(spec.taskTemplate.pod.spec.containers[0], {
    resources: { limits: { cpu: "0.5" } },
  });
  await apply(cluster.plane, job("beside", { template: spec }));
  await here.reaches("beside", "Succeeded");
  await eventually(() => expect(podsOf("beside")).toHaveLength(1));
  await kubectl("delete", "tj", "beside", "--timeout=30s");
  await ticksUnder("-");
  expect(await tenpu("doctor")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/Tenpu stands by.*migrate from-furiko/),
  });
});

it("switches to Tenpu, though the command is interrupted", async () => {
  await startLong("from-furiko");
  expect((await tenpu("migrate", "from-furiko", "--dry-run")).stdout).toContain(
    "furiko-execution-validating-webhook-configuration",
  );
  expect((await tenpu("migrate", "from-furiko")).stderr).toContain("nothing was changed");
  expect(await kubectl("get", "validatingwebhookconfigurations")).toContain("furiko");
  await interrupt("from-furiko", "Step 2");
  expect(await tenpu("migrate", "from-furiko", "--yes")).toMatchObject({ status: 0, stderr: "" });
  await ticksUnder(".");
  await finish("from-furiko");
  expect((await tenpu("migrate", "from-furiko")).stdout).toContain("nothing left to do");
  expect((await tenpu("doctor")).status).toBe(0);
});

it("does not go back while Furiko would refuse a JobConfig", async () => {
  await apply(
    cluster.plane,
    jobConfig("wrapping", { cron: "0 22-2 * * *", schedule: { disabled: true } }),
  );
  const { status, stderr } = await tenpu("migrate", "to-furiko", "--yes", "--save-to", saved());
  expect([status, stderr]).toEqual([1, expect.stringMatching(/default\/wrapping: .*cannot parse/)]);
  expect(await kubectl("get", "validatingwebhookconfigurations")).toBe("");
  await kubectl("delete", "tjc", "wrapping");
});

it("goes back with Tenpu's own fields in use, though the command is interrupted", async () => {
  const own = { exclude: { dates: ["2090-12-25"] }, stopAfter: { runs: 1000 } };
  await apply(
    cluster.plane,
    jobConfig("daily", {
      cron: "0 3 * * *",
      policy: "Replace",
      options: [{ type: "Bool", name: "loud" }],
      schedule: own,
      template: shell("true"),
    }),
    jobConfig("proxied", { cron: "0 4 1 1 *", template: withSidecar(shell("true")) }),
    job("sidecar", { template: withSidecar(shell("true", { maxAttempts: 2 })) }),
    job("timed-out", { template: shell("sleep 600", { maxAttempts: 2, timeoutSeconds: 8 }) }),
    job("plain-failure", { template: shell("false") }),
    job("guarded", { template: shell("sleep 3600", { timeoutSeconds: 3600 }) }),
  );
  await apply(cluster.plane, job("replacing", { configName: "daily" }));
  const [from, to] = [3, 1].map((days) => iso(Date.now() - days * 86_400_000));
  expect((await tenpu("backfill", "daily", "--from", from!, "--to", to!)).status).toBe(0);
  await cluster.plane.client.patch(
    JOB_CONFIGS,
    { namespace: "default", name: "tick" },
    { spec: { schedule: own } },
  );
  await Promise.all([
    here.reaches("sidecar", "Succeeded"),
    here.reaches("timed-out", "Failed"),
    here.reaches("plain-failure", "Failed"),
  ]);
  await eventually(async () =>
    expect((await here.config("daily")).status.backfills[0].state).toBe("Completed"),
  );
  await startLong("from-tenpu");

  const { stdout: plan } = await tenpu("migrate", "to-furiko", "--dry-run");
  for (const words of [
    "daily loses schedule.exclude",
    "daily loses schedule.stopAfter",
    "daily gets Forbid",
    "proxied is disabled",
    "guarded: it has timeoutSeconds",
    "its type is Backfill",
  ])
    expect(plan).toContain(words);
  await interrupt("to-furiko", "waiting for Job default/guarded");
  await ticksUnder(".");
  await tenpu("kill", "guarded");
  await interrupt("to-furiko", "Step 4");
  await interrupt("to-furiko", "Step 5");
  expect(await tenpu("migrate", "to-furiko", "--yes", "--save-to", saved())).toMatchObject({
    status: 0,
    stderr: "",
  });
  await ticksUnder("-");
  await finish("from-tenpu");
  await apply(cluster.plane, job("afterwards", { configName: "daily" }));
  await here.reaches("afterwards", "Succeeded");

  const inFile = (name: string) =>
    parseYaml(readFileSync(join(saved(), name), "utf8")).map(({ value }) => value as any);
  expect(
    inFile("jobconfigs.yaml").find(({ metadata }) => metadata.name === "daily").spec.schedule,
  ).toMatchObject(own);
  expect(inFile("jobs.yaml").map(({ metadata }) => metadata.name)).toEqual(
    expect.arrayContaining(["sidecar", "timed-out", "guarded", "replacing"]),
  );
  expect((await here.job("plain-failure")).status.phase).toBe("Failed");
  expect((await tenpu("migrate", "to-furiko")).stdout).toContain("nothing left to do");
}, 600_000);

it("has run each tick and each Job once, and leaves nothing that cannot be deleted", async () => {
  await kubectl(
    "patch",
    "tjc",
    "tick",
    "--type=merge",
    "-p",
    '{"spec":{"schedule":{"disabled":true}}}',
  );
  const jobs = added("Job");
  const ticks = jobs
    .filter(({ metadata }) => /^tick\W/.test(metadata.name))
    .map(({ metadata }) => Number(metadata.annotations[`${G}schedule-time`]));
  expect(ticks.toSorted()).toEqual(ticks.map((_, i) => Math.min(...ticks) + 10 * i));
  await eventually(() =>
    expect(
      jobs
        .map(({ metadata: { name } }) => [name, podsOf(name).length])
        .filter(([, pods]) => pods !== 1),
    ).toEqual([]),
  );
  await kubectl("delete", "tjc,tj", "--all", "--timeout=90s");
  await eventually(async () =>
    expect([(await cluster.plane.client.list(JOBS)).items, await here.pods()]).toEqual([[], []]),
  );
});
