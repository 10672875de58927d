// What Flux's kstatus and Argo CD's Lua make of the objects that the operator writes.
import { execFileSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { binary } from "../../hack/cluster/binaries.ts";
import { NOTIFIERS } from "../../src/api/notifier.ts";
import { objectsIn, ROOT } from "../support/fixtures.ts";
import { backlog, calendar, job, jobConfig, notifier, template } from "../support/objects.ts";
import { scratchFolder } from "../support/processes.ts";
import { scenario } from "../support/scenario.ts";

const ARGO = join(ROOT, "integrations/argocd");
const [{ data }] = objectsIn(join(ARGO, "argocd-cm.yaml"));
const scratch = scratchFolder();

beforeAll(() => void binary("gitops"));

function judge(object: any, script?: string) {
  const input = JSON.stringify([{ object, script }]);
  return JSON.parse(execFileSync(binary("gitops"), { input, encoding: "utf8" }))[0];
}

const customization = (what: string, { apiVersion, kind }: any) =>
  data[`resource.customizations.${what}.${apiVersion.split("/")[0]}_${kind}`];
const health = (object: any) => judge(object, customization("health", object));
/** For Flux, and then for Argo CD. */
const verdicts = (object: any) => `${judge(object).status} ${health(object).status}`;

function offered(object: any) {
  const actions = judge(object, parse(customization("actions", object))["discovery.lua"]);
  return Object.keys(actions).filter((name) => !actions[name].disabled);
}

function act(object: any, name: string) {
  expect(offered(object)).toContain(name);
  const { definitions } = parse(customization("actions", object));
  return judge(object, definitions.find((each: any) => each.name === name)["action.lua"]);
}

/** As Argo CD does: only what the action changed, in which Lua's empty tables do not count. */
function patchOf(before: any, after: any): any {
  const isMap = (value: any) => value?.constructor === Object;
  const changes = Object.keys({ ...before, ...after }).flatMap((key) => {
    const [old, next] = [before[key], after[key]];
    if (Array.isArray(next)) return [];
    if (isMap(old) && isMap(next)) return [[key, patchOf(old, next)]];
    return (old ?? null) === (next ?? null) ? [] : [[key, next ?? null]];
  });
  return Object.fromEntries(changes);
}

const perform = (world: any, object: any, name: string) =>
  world.patch(object, patchOf(object, act(object, name)));
const notifierIn = (world: any) => world.store.get(NOTIFIERS, { namespace: "default", name: "n" });
const often = "0/10 * * * * * *";
const failing = { cron: often, command: ["fail", "1"] };

describe("a JobConfig", () => {
  it.each([
    ["that runs by hand", {}, "Current Healthy", ""],
    ["whose Job failed", failing, "Current Healthy", "did not succeed"],
    [
      "with an old calendar",
      { cron: often, schedule: { exclude: { calendars: ["old"] } } },
      "Current Healthy",
      "no date after",
    ],
    [
      "that is disabled",
      { cron: often, schedule: { disabled: true } },
      "Current Suspended",
      "disabled",
    ],
    [
      "that has had its runs",
      { cron: often, schedule: { stopAfter: { runs: 1 } } },
      "Current Suspended",
      "after 1 run",
    ],
    [
      "that is paused",
      { scale: { paused: true, triggers: [backlog("q")] } },
      "Current Suspended",
      "paused",
    ],
    [
      "with no calendar",
      { cron: often, schedule: { exclude: { calendars: ["none"] } } },
      "InProgress Degraded",
      "no such ConfigMap",
    ],
    ["with a wrong spec", { cron: "61 * * * *" }, "Failed Degraded", "61"],
    [
      "that failures stopped",
      { ...failing, schedule: { stopAfter: { consecutiveFailures: 1 } } },
      "Failed Degraded",
      "tenpu resume",
    ],
  ])("%s", async (_, given, expected, message) => {
    const world = await scenario({ webhook: false });
    world.create(calendar("old", "2020-01-01"));
    expect(verdicts(world.create(jobConfig("a", given)))).toBe("InProgress Progressing");
    await world.until(18);
    expect(verdicts(world.config("a"))).toBe(expected);
    expect(health(world.config("a")).message).toContain(message);
  });

  it("is not judged by its old spec, and recovers when mended", async () => {
    const world = await scenario({ webhook: false });
    const config = world.create(jobConfig("a", { cron: "61 * * * *" }));
    await world.until(2);
    expect(judge(world.config("a")).message).toContain("61");
    world.patch(config, { spec: { schedule: { cron: { expression: "@daily" } } } });
    expect(verdicts(world.config("a"))).toBe("InProgress Progressing");
    await world.until(4);
    expect(verdicts(world.config("a"))).toBe("Current Healthy");
  });

  it("can be disabled, enabled and resumed from Argo CD", async () => {
    const world = await scenario();
    world.create(jobConfig("a", { cron: often, schedule: { stopAfter: { runs: 1 } } }));
    await world.until(2);
    expect(offered(world.config("a"))).toEqual(["disable", "run"]);
    for (const [action, seconds] of [
      ["disable", 15],
      ["enable", 35],
      ["resume", 45],
    ] as const) {
      perform(world, world.config("a"), action);
      await world.until(seconds);
    }
    expect(world.ticks("a")).toEqual([20, 40]);
  });

  it("can be paused and unpaused from Argo CD", async () => {
    const world = await scenario();
    world.create(jobConfig("a", { scale: { triggers: [backlog("q")] } }));
    for (const [action, expected] of [
      ["pause", "Suspended"],
      ["unpause", "Healthy"],
    ]) {
      perform(world, world.config("a"), action!);
      await world.advance(3);
      expect(health(world.config("a")).status).toBe(expected);
    }
  });

  it("can be run from Argo CD, under the longest name", async () => {
    const [world, name] = [await scenario(), "a".repeat(49)];
    const [{ operation, resource }] = act(world.create(jobConfig(name)), "run");
    const { metadata } = world.create(resource);
    await world.until(5);
    expect([operation, metadata.ownerReferences[0].name]).toEqual(["create", name]);
    expect(world.status(metadata.name).phase).toBe("Succeeded");
  });
});

describe("a Job", () => {
  it.each([
    ["succeed", "Current Healthy"],
    ["fail", "Failed Degraded"],
  ])("is in progress at every step until it ends: %s", async (command, expected) => {
    const world = await scenario();
    const spec = {
      template: template([command, "2"], { maxAttempts: 2, retryDelaySeconds: 2 }),
      startPolicy: { concurrencyPolicy: "Enqueue", startAfter: "2030-06-15T12:00:02Z" },
    };
    const seen = [verdicts(world.create(job("j", spec)))];
    for (let seconds = 1; seconds <= 12; seconds++) {
      await world.until(seconds);
      const { status } = world.job("j");
      seen.push(verdicts(world.job("j")));
      expect(seen.at(-1)).toBe(status.state === "Finished" ? expected : "InProgress Progressing");
    }
    expect([seen[0], seen.at(-1), offered(world.job("j"))]).toEqual([
      "InProgress Progressing",
      expected,
      [],
    ]);
  });

  it("can be killed from Argo CD", async () => {
    // The script reads the real clock.
    const world = await scenario({ startMs: Math.floor(Date.now() / 1000) * 1000 });
    world.create(job("j", { template: template(["succeed", "3600"]) }));
    await world.advance(2);
    perform(world, world.job("j"), "kill");
    await world.advance(300);
    expect([world.status("j").phase, verdicts(world.job("j"))]).toEqual([
      "Killed",
      "Failed Degraded",
    ]);
  });
});

describe("a Notifier", () => {
  it.each([
    [{}, "Current Healthy"],
    [{ heartbeatSeconds: 60 }, "Failed Degraded"],
  ])("with %j is %s", async (spec, expected) => {
    const world = await scenario({ webhook: false });
    expect(verdicts(world.create(notifier("n", spec)))).toBe("InProgress Progressing");
    await world.until(3);
    expect(verdicts(notifierIn(world))).toBe(expected);
  });

  it("can be tested from Argo CD", async () => {
    const world = await scenario();
    perform(world, world.create(notifier("n")), "test");
    await world.until(3);
    expect(notifierIn(world).status.test.delivered).toBe(true);
  });
});

it("each CRD gives a new object a status that kstatus waits on", () => {
  for (const name of [
    "execution.furiko.io_jobconfigs",
    "execution.furiko.io_jobs",
    "tenpu.dev_notifiers",
  ]) {
    const [{ spec }] = objectsIn(join(ROOT, "crds", `${name}.yaml`));
    const { default: status } = spec.versions[0].schema.openAPIV3Schema.properties.status;
    const object = { apiVersion: `${spec.group}/v1alpha1`, kind: spec.names.kind, status };
    expect(judge({ ...object, metadata: { generation: 1 } }).status).toBe("InProgress");
  }
});

it("the patch adds to Argo CD's ConfigMap, by kubectl or as a component", () => {
  const metadata = { name: "argocd-cm", namespace: "argocd" };
  const [file, own] = [join(scratch, "cm.yaml"), { url: "https://argo.example.com" }];
  writeFileSync(file, JSON.stringify({ apiVersion: "v1", kind: "ConfigMap", metadata, data: own }));
  writeFileSync(join(scratch, "kustomization.yaml"), "resources: [cm.yaml]\ncomponents: [tenpu]");
  cpSync(ARGO, join(scratch, "tenpu"), { recursive: true });
  const patch = ["--type=merge", "--patch-file", join(ARGO, "argocd-cm.yaml"), "-o", "yaml"];
  for (const args of [
    ["kustomize", scratch],
    ["patch", "--local", "-f", file, ...patch],
  ]) {
    const env = { ...process.env, KUBECONFIG: "/nonexistent", KUBERNETES_SERVICE_HOST: "" };
    const result = parse(execFileSync(binary("kubectl"), args, { env, encoding: "utf8" }));
    expect(result).toMatchObject({ metadata, data: { ...own, ...data } });
  }
});
