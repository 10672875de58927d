import { describe, expect, it } from "vitest";
import { formatFinding } from "../../src/admission/findings.ts";
import { review } from "../../src/admission/review.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { mergePatch } from "../../src/local/api/merge-patch.ts";
import { throughGoTypes } from "../support/furiko-cli.ts";
import { G, job, jobConfig, template } from "../support/objects.ts";

const NOW = "2030-01-01T00:00:00Z";
const wire = (value: unknown) => value && JSON.parse(JSON.stringify(value));

function submit(
  object: any,
  { old, parent }: any = {},
): { object: any; errors: string[]; warnings: string[] } {
  const verdict = review(
    { object: wire(object), old: wire(old), parent },
    { settings: DEFAULT_SETTINGS, nowMs: Date.parse(NOW) },
  );
  return {
    object: wire(verdict.object),
    errors: verdict.errors.map(formatFinding),
    warnings: verdict.warnings.map(formatFinding),
  };
}
const patched = (object: any, patch: object): any => mergePatch(wire(object), patch);
const parallel = (parallelism: object) => ({ template: template(undefined, { parallelism }) });
const withPod = (pod: object) => ({ template: template(undefined, {}, pod) });
const withContainer = (fields: object) =>
  withPod({ containers: [{ name: "main", image: "x", ...fields }] });
const many = (count: number, width = 0) =>
  Array.from({ length: count }, (_, i) => `v${i}`.padEnd(width, "x"));

describe("a JobConfig", () => {
  it("gets its defaults", () => {
    const given = jobConfig("a", {
      cron: "@daily",
      options: [{ type: "Bool", name: "b" }],
      ...parallel({ withCount: 2 }),
    });
    expect(submit(given).object.spec).toMatchObject({
      schedule: { lastUpdated: NOW },
      option: { options: [{ bool: { format: "TrueFalse" } }] },
      template: {
        spec: {
          maxAttempts: 1,
          taskPendingTimeoutSeconds: 900,
          parallelism: { completionStrategy: "AllSuccessful" },
        },
      },
    });
  });

  it.each([
    [{ concurrency: { policy: "Forbid" } }, "2029-01-01T00:00:00Z"],
    [{ schedule: { disabled: false, lastUpdated: null } }, "2029-01-01T00:00:00Z"],
    [{ schedule: { disabled: true } }, NOW],
    [{ schedule: { cron: { timezone: "Asia/Tokyo" } } }, NOW],
    [{ schedule: { disabled: true, lastUpdated: "2031-01-01T00:00:00Z" } }, "2031-01-01T00:00:00Z"],
  ])("after the edit %j was last updated at %s", (spec, expected) => {
    const old = jobConfig("a", {
      cron: "@daily",
      schedule: { lastUpdated: "2029-01-01T00:00:00Z" },
    });
    expect(submit(patched(old, { spec }), { old }).object.spec.schedule.lastUpdated).toBe(expected);
  });

  it.each([
    [{ policy: "forbid" }, /^spec.concurrency.policy: .*did you mean "Forbid"/],
    [{ maxConcurrency: 2 }, /maxConcurrency: has no effect/],
    [{ policy: "Forbid", maxConcurrency: "2" }, /maxConcurrency: .*without quotes/],
    [
      { cron: "@daily", schedule: { cron: { expression: "@daily", expressions: ["@daily"] } } },
      /cron: set exactly one/,
    ],
    [
      { cron: "@daily", schedule: { cron: { expressions: ["@daily", "x"] } } },
      /expressions\[1\]: /,
    ],
    [{ cron: "@daily", schedule: { cron: { expressions: many(101) } } }, /limit of 100 items/],
    [
      { cron: "@daily", schedule: { disable: true } },
      /schedule.disable: .*did you mean "disabled"/,
    ],
    [
      { cron: "@daily", schedule: { constraints: { notAfter: "2030-01-01" } } },
      /notAfter: must be an RFC 3339/,
    ],
    [{ cron: "@daily", timezone: "PST" }, /timezone: "PST" is not a time zone/],
    [{ options: many(201).map((name) => ({ type: "String", name })) }, /limit of 200 items/],
    [{ options: [{ type: "String", name: "a b" }] }, /name: may hold only/],
    [withPod({ restartPolicy: "Always" }), /restartPolicy: .*Never, OnFailure/],
    [withPod({ containers: [] }), /containers: must not be empty/],
    [withContainer({ image: undefined }), /containers\[0\].image: is required/],
    [withContainer({ command: "echo hi" }), /command: must be a list/],
    [
      withContainer({ env: [{ name: "A", value: 1 }] }),
      /env\[0\].value: must be text; put it in quotes/,
    ],
    [withContainer({ resources: { limits: { memory: "1GB" } } }), /memory: must be a quantity/],
    [
      withContainer({ volumeMounts: [{ name: "data", mountPath: "/d" }] }),
      /not among the pod's volumes/,
    ],
    [parallel({}), /parallelism: set exactly one/],
    [parallel({ withMatrix: { A: ["x"] } }), /withMatrix.A: the key/],
    [parallel({ withKeys: many(500, 300) }), /more than 131072 bytes/],
  ])("with %j is refused", (given, message) => {
    expect(submit(jobConfig("a", given)).errors).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    [{ withMatrix: { a: [], b: ["x"] } }, "must not be empty"],
    [{ withCount: 1001 }, "limit of 1000"],
    [
      { withMatrix: Object.fromEntries(many(40).map((key) => [key, many(1000)])) },
      "over the limit of 1000",
    ],
    [{ withKeys: ["a", "b", "a"] }, "listed twice"],
  ])("cannot have an empty, huge or repetitive set of indexes (%#)", (parallelism, message) => {
    expect(submit(jobConfig("a", parallel(parallelism))).errors).toEqual([
      expect.stringContaining(message),
    ]);
  });

  it.each([
    [
      { command: ["${option.usr}"], options: [{ type: "String", name: "user" }] },
      /becomes empty; did you mean "option.user"/,
    ],
    [{ command: ["${jobs.name}"] }, /stays as it is; did you mean "job.name"/],
    [{ command: ["${task.index_key}"] }, /becomes empty/],
    [{ cron: "0 0 30 2 *" }, /no tick in the future/],
    [
      { cron: "@daily", options: [{ type: "String", name: "a", required: true }] },
      /no Job can start by itself/,
    ],
  ])("with %j gets a warning", (given, message) => {
    expect(submit(jobConfig("a", given))).toMatchObject({
      errors: [],
      warnings: [expect.stringMatching(message)],
    });
  });

  it("can be disabled even though it is already invalid", () => {
    const old = jobConfig("a", { cron: "61 * * * *" });
    expect(submit(patched(old, { spec: { schedule: { disabled: true } } }), { old })).toMatchObject(
      { errors: [], warnings: [expect.stringContaining("61")] },
    );
  });
});

describe("a new Job", () => {
  const options = [
    { type: "String", name: "user", required: true },
    { type: "Bool", name: "loud" },
  ];
  const parent = patched(jobConfig("a", { policy: "Forbid", options }), {
    metadata: { uid: "uid-a", labels: { own: "x" } },
    spec: { template: { metadata: { labels: { team: "pay", tier: "1" } } } },
  });
  const child = (spec = {}, metadata = {}) =>
    job("j", { configName: "a", optionValues: "user: ann", ...spec }, metadata);

  it("is completed from its JobConfig", () => {
    const given = child(
      { substitutions: { "option.loud": "very" } },
      { labels: { tier: "2" }, annotations: { "tenpu.dev/born-started": "j" } },
    );
    const { metadata, spec } = submit(given, { parent }).object;
    expect(metadata).toEqual({
      ...given.metadata,
      labels: { team: "pay", tier: "2", [`${G}job-config-uid`]: "uid-a" },
      annotations: {
        [`${G}option-spec-hash`]: expect.stringMatching(/^[\da-f]+$/),
        "tenpu.dev/default-ttl": "3600",
      },
      finalizers: [`${G}delete-dependents-finalizer`],
      ownerReferences: [
        {
          apiVersion: parent.apiVersion,
          kind: "JobConfig",
          name: "a",
          uid: "uid-a",
          controller: true,
          blockOwnerDeletion: true,
        },
      ],
    });
    expect(spec).toEqual({
      type: "Adhoc",
      ttlSecondsAfterFinished: 3600,
      startPolicy: { concurrencyPolicy: "Forbid" },
      configName: "a",
      optionValues: "user: ann",
      substitutions: {
        "jobconfig.uid": "uid-a",
        "jobconfig.name": "a",
        "jobconfig.namespace": "default",
        "option.user": "ann",
        "option.loud": "very",
      },
      template: template(
        undefined,
        { maxAttempts: 1, taskPendingTimeoutSeconds: 900 },
        { restartPolicy: "Never" },
      ),
    });
  });

  it("is let in as it is, with a warning, if its JobConfig is yet to come", () => {
    expect(submit(child())).toEqual({
      object: child(),
      errors: [],
      warnings: [expect.stringMatching(/^spec.configName: there is no JobConfig "a".* waits 60 s/)],
    });
  });

  const owner = {
    apiVersion: parent.apiVersion,
    kind: "JobConfig",
    name: "a",
    uid: "uid-a",
    controller: true,
  };
  it.each([
    [
      child({ optionValues: "", substitutions: { "option.user": "x" } }),
      parent,
      /^spec.optionValues.user: is required/,
    ],
    [
      child(),
      { ...parent, status: { active: 1 } },
      /^spec.startPolicy.concurrencyPolicy: .*use Enqueue/,
    ],
    [child(), { ...parent, status: { queued: 20 } }, /^spec.startPolicy: .*maxEnqueuedJobs/],
    [
      child({ configName: "", template: template() }, { ownerReferences: [owner] }),
      parent,
      /job-config-uid"\]: must hold/,
    ],
    [job("j", {}), undefined, /^spec.template: is required/],
    [
      job("j", { template: template(), startPolicy: {} }),
      undefined,
      /concurrencyPolicy: is required/,
    ],
    [
      job("j".repeat(61), { template: template() }),
      undefined,
      /^metadata.name: .*shorten it to 60/,
    ],
  ])("is refused (%#)", (given, itsParent, message) => {
    expect(submit(given, { parent: itsParent }).errors).toEqual([expect.stringMatching(message)]);
  });

  it("is warned of what is ignored", () => {
    expect(submit(child({ template: template() }), { parent }).warnings).toEqual([
      expect.stringContaining("is replaced"),
    ]);
    expect(submit(job("j", { template: template(), optionValues: "a: b" })).warnings).toEqual([
      expect.stringContaining("is ignored"),
    ]);
  });
});

describe("a stored Job", () => {
  const sidecar = {
    initContainers: [
      { name: "proxy", image: "x", restartPolicy: "Always", resources: { limits: { cpu: 0.5 } } },
    ],
  };
  const admitted = submit(
    job("j", { startPolicy: { concurrencyPolicy: "Allow" }, ...withPod(sidecar) }),
  ).object;
  const old = { ...admitted, status: { phase: "Running", startTime: NOW } };

  it.each([
    { spec: { type: "Scheduled" } },
    { spec: { substitutions: { a: "b" } } },
    { spec: { template: { maxAttempts: 2 } } },
    { spec: { startPolicy: { startAfter: NOW } } },
    { spec: { killTimestamp: NOW, ...withContainer({ image: "other" }) } },
    { metadata: { labels: { [`${G}job-config-uid`]: "other" } } },
  ])("refuses %j", (patch) => {
    expect(submit(patched(old, patch), { old }).errors).toEqual([
      expect.stringContaining("cannot be changed"),
    ]);
  });

  it("takes a new TTL, and a new kill time until that has passed", () => {
    const killedAt = (killTimestamp: string) => patched(old, { spec: { killTimestamp } });
    expect(submit(patched(old, { spec: { ttlSecondsAfterFinished: 1 } }), { old }).errors).toEqual(
      [],
    );
    expect(submit(old, { old: killedAt("2031-01-01T00:00:00Z") }).errors).toEqual([]);
    expect(submit(old, { old: killedAt(NOW) }).errors).toEqual([
      expect.stringContaining("has passed"),
    ]);
  });

  it("keeps its template when Furiko's controller respells it, but refuses an edit", () => {
    const stored = patched(old, { spec: { template: { timeoutSeconds: 9 } } });
    const sent = throughGoTypes(old);
    const { limits } = sent.spec.template.taskTemplate.pod.spec.initContainers[0].resources;
    limits.cpu = "500m";
    expect(submit(sent, { old: stored })).toMatchObject({
      errors: [],
      object: { spec: stored.spec },
    });
    limits.cpu = "600m";
    expect(submit(sent, { old: stored }).errors).toEqual([
      expect.stringContaining("cannot be changed"),
    ]);
  });

  it("keeps its whole pod template when Furiko's CLI kills it", () => {
    const sent = patched(throughGoTypes(old), { spec: { killTimestamp: NOW } });
    sent.spec.template.taskTemplate.pod.spec.initContainers[0].resources.limits.cpu = "500m";
    expect(submit(sent, { old })).toMatchObject({
      errors: [],
      object: { spec: { ...old.spec, killTimestamp: NOW } },
    });
  });
});
