// What tools that apply and prune manifests need of Jobs and pods.
import { expect, it } from "vitest";
import { review } from "../../src/admission/review.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { job, jobConfig, template } from "../support/objects.ts";
import { at, scenario } from "../support/scenario.ts";

it("keeps a Job whose TTL is -1, past the default TTL and its JobConfig's history", async () => {
  const world = await scenario({ settings: { jobs: { defaultTTLSecondsAfterFinished: 5 } } });
  world.create(jobConfig("c", { history: { succeeded: 0 } }));
  for (const [name, ttlSecondsAfterFinished] of [
    ["kept", -1],
    ["gone", undefined],
  ] as const) {
    world.create(job(name, { template: template(), ttlSecondsAfterFinished }));
    world.create(job(`${name}-of-c`, { configName: "c", ttlSecondsAfterFinished }));
  }
  await world.advance(120);
  expect(world.phases()).toEqual({ kept: "Succeeded", "kept-of-c": "Succeeded" });
});

it.each([
  [{ annotations: { "kubectl.kubernetes.io/last-applied-configuration": "{}" } }, undefined, 1],
  [{ annotations: { "meta.helm.sh/release-name": "r" } }, undefined, 1],
  [{ managedFields: [{ operation: "Apply" }] }, undefined, 1],
  [{ managedFields: [{ operation: "Apply" }] }, -1, 0],
  [
    { managedFields: [{ operation: "Apply" }], annotations: { "helm.sh/hook": "pre-upgrade" } },
    undefined,
    0,
  ],
  [{ managedFields: [{ operation: "Update" }] }, undefined, 0],
])(
  "for a Job with %j and the TTL %s, gives %i warnings",
  (metadata, ttlSecondsAfterFinished, count) => {
    const object = job("j", { template: template(), ttlSecondsAfterFinished }, metadata);
    const { errors, warnings } = review({ object }, { settings: DEFAULT_SETTINGS, nowMs: 0 });
    expect([errors, warnings.map(({ path }) => path[1])]).toEqual([
      [],
      Array(count).fill("ttlSecondsAfterFinished"),
    ]);
  },
);

it("names a pod's Job and JobConfig in labels, and copies no tracking label to the Job", async () => {
  const world = await scenario();
  const config = jobConfig("pay", { cron: "5 * * * * * *" });
  config.spec.template.metadata = {
    labels: {
      team: "a",
      "app.kubernetes.io/instance": "app",
      "kustomize.toolkit.fluxcd.io/name": "k",
    },
    annotations: { note: "n", "argocd.argoproj.io/tracking-id": "app:x" },
  };
  world.create(config);
  world.create(job("alone", { template: template() }));
  await world.until(6);
  const { name, labels, annotations } = world
    .jobs()
    .find(({ spec }) => spec.type === "Scheduled").metadata;
  expect(
    Object.keys({ ...labels, ...annotations }).filter((key) => !/furiko|tenpu/.test(key)),
  ).toEqual(["team", "note"]);
  const own = (pod: string) =>
    Object.entries(world.pod(pod).metadata.labels).filter(([key]) => key.startsWith("tenpu.dev/"));
  expect(own(`${name}.1`)).toEqual([
    ["tenpu.dev/job-config", "pay"],
    ["tenpu.dev/job", name],
  ]);
  expect(own("alone.1")).toEqual([["tenpu.dev/job", "alone"]]);
});

it("is not Ready while a hand-over from a CronJob has been left unfinished", async () => {
  const world = await scenario();
  const config = jobConfig("pay", { cron: "0 0 1 1 *", schedule: { disabled: true } });
  const mark = (time: string | null) =>
    world.patch(config, { metadata: { annotations: { "tenpu.dev/handing-over": time } } });
  const reason = () => world.status("pay").conditions[0].reason;
  world.create(config);
  mark(at(30));
  await world.until(29);
  expect(reason()).toBe("Valid");
  await world.until(32);
  expect(reason()).toBe("HandOverUnfinished");
  mark(null);
  await world.advance(2);
  expect(reason()).toBe("Valid");
});
