// What Tenpu relies on from an API server. It runs against the embedded one and a real one.
import { expect, it } from "vitest";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { CONFIG_MAPS, LEASES, ownerReferenceTo, PODS } from "../../src/api/kubernetes.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { LeaseLock } from "../../src/kube/lease.ts";
import type { Transport } from "../../src/kube/transport.ts";
import { job, jobConfig, template } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";

const ref = (name: string) => ({ namespace: "default", name });
const aJob = (name: string, metadata = {}) => job(name, { template: template() }, metadata);
const statusOf = (request: Promise<unknown>) =>
  request.then(
    () => 200,
    (error) => error.status,
  );
const aPod = (name: string, spec = {}): any => ({
  apiVersion: "v1",
  kind: "Pod",
  metadata: ref(name),
  spec: { ...template().taskTemplate.pod.spec, restartPolicy: "Never", ...spec },
});

export function apiContract(transportOf: () => Transport) {
  const api = (signal?: AbortSignal) =>
    new KubeClient({ transport: transportOf(), clock: systemClock, signal });

  it("gives a new object its identity, and ignores a status sent with it", async () => {
    const made = await api().create(JOBS, { ...aJob("new"), status: { phase: "Succeeded" } });
    expect(made.metadata).toMatchObject({
      generation: 1,
      uid: expect.stringMatching(/^[\da-f-]{36}$/),
    });
    expect(made.metadata.creationTimestamp).toMatch(/^\d{4}-.*:\d\dZ$/);
    expect(made.status).toEqual({ observedGeneration: -1 });
    expect(await api().get(JOBS, ref("new"))).toEqual(made);
  });

  it("treats a name as a lock", async () => {
    const answers = await Promise.all(
      [1, 2, 3].map(() => statusOf(api().create(JOBS, aJob("once")))),
    );
    expect(answers.sort()).toEqual([200, 409, 409]);
  });

  it("completes generateName", async () => {
    const made = await api().create(JOBS, aJob("", { name: undefined, generateName: "run-" }));
    expect(made.metadata.name).toMatch(/^run-\w{5}$/);
  });

  it("keeps spec and status apart, and counts generations of the spec alone", async () => {
    const made = await api().create(JOB_CONFIGS, jobConfig("apart"));
    const spec = { ...made.spec, concurrency: { policy: "Forbid" as const } };
    const withStatus = await api().replaceStatus(JOB_CONFIGS, {
      ...made,
      spec,
      status: { active: 1 },
    });
    expect(withStatus).toMatchObject({
      metadata: { generation: 1 },
      spec: made.spec,
      status: { active: 1 },
    });
    const withSpec = await api().replace(JOB_CONFIGS, {
      ...withStatus,
      spec,
      status: { active: 2 },
    });
    expect(withSpec).toMatchObject({ metadata: { generation: 2 }, spec, status: { active: 1 } });
  });

  it("refuses every kind of write from an old version, and raises versions", async () => {
    const old = await api().create(JOBS, aJob("stale"));
    const fresh = await api().patch(JOBS, ref("stale"), { metadata: { labels: { a: "b" } } });
    const { uid, resourceVersion } = old.metadata;
    expect(Number(fresh.metadata.resourceVersion)).toBeGreaterThan(Number(resourceVersion));
    const writes = [
      api().replace(JOBS, old),
      api().replaceStatus(JOBS, { ...old, status: { phase: "Queued" } }),
      api().patch(JOBS, ref("stale"), { metadata: { resourceVersion, labels: null } }),
      api().delete(JOBS, ref("stale"), { preconditions: { uid, resourceVersion } }),
      api().delete(JOBS, ref("stale"), { preconditions: { uid: "another" } }),
    ];
    expect(await Promise.all(writes.map(statusOf))).toEqual([409, 409, 409, 409, 409]);
  });

  it("makes no new version for a write that changes nothing", async () => {
    // A real server stores the default status only with the first write after the create.
    const made = await api().replace(JOBS, await api().create(JOBS, aJob("same")));
    expect((await api().replace(JOBS, made)).metadata.resourceVersion).toBe(
      made.metadata.resourceVersion,
    );
  });

  it("keeps a deleted object until its finalizers are gone", async () => {
    await api().create(JOBS, aJob("held", { finalizers: ["example.com/hold"] }));
    expect(await api().delete(JOBS, ref("held"))).toBe(true);
    expect((await api().get(JOBS, ref("held")))?.metadata).toMatchObject({
      generation: 2,
      deletionTimestamp: expect.any(String),
    });
    await api().patch(JOBS, ref("held"), { metadata: { finalizers: [] } });
    expect(await api().get(JOBS, ref("held"))).toBeUndefined();
    expect(await api().delete(JOBS, ref("held"))).toBe(false);
  });

  it("gives a grace period only to a pod that is on a node", async () => {
    await api().create(PODS, aPod("unbound"));
    await api().create(
      PODS,
      aPod("bound", { nodeName: "somewhere", terminationGracePeriodSeconds: 600 }),
    );
    for (const name of ["unbound", "bound"]) await api().delete(PODS, ref(name));
    expect(await api().get(PODS, ref("unbound"))).toBeUndefined();
    const { deletionTimestamp } = (await api().get(PODS, ref("bound")))!.metadata;
    expect(Date.parse(deletionTimestamp!)).toBeGreaterThan(Date.now() + 500_000);
    await api().delete(PODS, ref("bound"), { gracePeriodSeconds: 0 });
    expect(await api().get(PODS, ref("bound"))).toBeUndefined();
  });

  it("passes unknown pod fields through a template", async () => {
    const made = await api().create(
      JOBS,
      job("future", { template: template(undefined, {}, { notYetInvented: [1] }) }),
    );
    expect(made.spec.template?.taskTemplate.pod.spec).toMatchObject({ notYetInvented: [1] });
  });

  it.each([
    ["a policy in the wrong case", JOB_CONFIGS, jobConfig("bad", { policy: "forbid" })],
    ["a name of 50 characters", JOB_CONFIGS, jobConfig("x".repeat(50))],
    ["too many attempts", JOBS, job("bad", { template: template(undefined, { maxAttempts: 51 }) })],
    ["a pod with no image", PODS, aPod("bad", { containers: [{ name: "main" }] })],
  ])("answers 422 to %s", async (_, resource, object) => {
    expect(await statusOf(api().create(resource as any, object))).toBe(422);
  });

  it("lists by label and by name, over any number of pages", async () => {
    const names = Array.from({ length: 520 }, (_, i) => `page-${1000 + i}`);
    for (let i = 0; i < names.length; i += 20) {
      const maps = names.slice(i, i + 20).map((name) => ({
        apiVersion: "v1",
        kind: "ConfigMap",
        metadata: { ...ref(name), labels: { paged: "" } },
      }));
      await Promise.all(maps.map((map) => api().create(CONFIG_MAPS, map)));
    }
    const listed = async (selection: object) =>
      (await api().list(CONFIG_MAPS, selection)).items.map(
        ({ kind, metadata }) => `${kind} ${metadata.name}`,
      );
    expect(await listed({ labelSelector: "paged" })).toEqual(
      names.map((name) => `ConfigMap ${name}`),
    );
    expect(await listed({ fieldSelector: "metadata.name=page-1007" })).toEqual([
      "ConfigMap page-1007",
    ]);
    expect(await listed({ namespace: "kube-public", labelSelector: "paged" })).toEqual([]);
  });

  it("replays changes after a version, in order, as they enter and leave a selection", async () => {
    const { resourceVersion } = await api().list(JOBS);
    await api().create(JOBS, aJob("watched", { labels: { seen: "1" } }));
    for (const seen of ["2", null, "3"])
      await api().patch(JOBS, ref("watched"), { metadata: { labels: { seen } } });
    await api().delete(JOBS, ref("watched"));
    const [events, stop] = [[] as any[], new AbortController()];
    const watching = api(stop.signal).watch(
      JOBS,
      { labelSelector: "seen", resourceVersion },
      (event) => events.push(event),
    );
    await eventually(() =>
      expect(events.map(({ type }) => type)).toEqual([
        "ADDED",
        "MODIFIED",
        "DELETED",
        "ADDED",
        "DELETED",
      ]),
    );
    const versions = events.map(({ object }) => Number(object.metadata.resourceVersion));
    expect(versions).toEqual([...new Set(versions)].sort((a, b) => a - b));
    stop.abort();
    await expect(watching).rejects.toThrow("cancelled");
  });

  it("collects the Jobs of a deleted JobConfig", async () => {
    const parent = await api().create(JOB_CONFIGS, jobConfig("parent"));
    await api().create(
      JOBS,
      aJob("child", { ownerReferences: [ownerReferenceTo(JOB_CONFIGS, parent.metadata)] }),
    );
    await api().delete(JOB_CONFIGS, ref("parent"));
    await eventually(
      async () => expect(await api().get(JOBS, ref("child"))).toBeUndefined(),
      80_000,
    );
  });

  it("lets one of several rivals create and hold a Lease, until it lets go", async () => {
    const locks = ["a", "b", "c"].map(
      (identity) =>
        new LeaseLock({ ref: ref("lock"), identity, durationSeconds: 60 }, api(), systemClock),
    );
    const claims = await Promise.all(locks.map((lock) => lock.claim()));
    expect(claims.filter(({ held }) => held)).toHaveLength(1);
    const [winner, loser] = [true, false].map(
      (held) => locks[claims.findIndex((claim) => claim.held === held)]!,
    );
    expect([(await winner!.claim()).held, (await loser!.claim()).held]).toEqual([true, false]);
    await winner!.release();
    expect((await loser!.claim()).held).toBe(true);
    expect((await api().get(LEASES, ref("lock")))?.spec).toMatchObject({
      holderIdentity: loser!.terms.identity,
      leaseTransitions: 1,
    });
  });
}
