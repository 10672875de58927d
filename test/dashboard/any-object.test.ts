// One odd object must not take a view down with it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { ClusterCache } from "../../src/dashboard/cluster-cache.ts";
import { jobConfigView } from "../../src/dashboard/views/job-config.ts";
import { jobView } from "../../src/dashboard/views/job.ts";
import { overview } from "../../src/dashboard/views/overview.ts";
import { timeline } from "../../src/dashboard/views/timeline.ts";
import { systemClock, whenAborted } from "../../src/kube/clock.ts";
import { simulate } from "../simulation/simulate.ts";
import { FURIKO, hasFurikoFixtures } from "../support/fixtures.ts";
import { job, jobConfig } from "../support/objects.ts";

/** Renders every view of these objects. A number that is none would reach the page as null. */
async function expectShown(objects: any[], nowMs = Date.now()) {
  const over = new AbortController();
  onTestFinished(() => over.abort());
  const client: any = {
    async list({ kind }: any, _: unknown, onPage?: any) {
      const items = objects
        .filter((object) => object.kind === kind)
        .map((each) => structuredClone(each));
      onPage?.(items);
      return { items };
    },
    get: async () => undefined,
    watch: () => whenAborted(over.signal),
  };
  const clock = { ...systemClock, nowMs: () => nowMs };
  const cache = new ClusterCache(
    { client, clock, namespace: "default", signal: over.signal },
    { name: "test", readOnly: false },
  );
  const [scope, query] = [cache.scopeFor(undefined), new URLSearchParams()];
  await scope.answered;
  const contents = [
    overview(cache, scope, query),
    await timeline(cache, scope, query),
    ...objects.map(({ kind, metadata }) =>
      (kind === "Job" ? jobView : jobConfigView)(cache, scope, metadata, query),
    ),
  ];
  for (const { view } of contents) expect(JSON.stringify(view)).not.toMatch(/":null|[[,]null[\],]/);
}

it.each([1, 2, 3, 4, 5, 6])("shows the cluster at many moments of seed %d", async (seed) => {
  const [{ world }, present] = [await simulate(seed), new Map()];
  const changes = world.history.filter(({ plural }) => plural.startsWith("job"));
  expect(changes.length).toBeGreaterThan(10);
  for (const [i, { type, object, atMs }] of changes.entries()) {
    if (type === "DELETED") present.delete(object.metadata.uid);
    else present.set(object.metadata.uid, object);
    if (i % Math.ceil(changes.length / 10) === 0) await expectShown([...present.values()], atMs);
  }
});

it("shows what only a cluster without the webhook stores", async () => {
  const withPod = (pod: unknown) => ({ template: { taskTemplate: { pod } } });
  const objects = [
    job("bare", {}),
    job("empty", withPod({})),
    job("hollow", withPod({ spec: {} })),
    job("odd", withPod({ spec: { containers: "main", initContainers: [null] } })),
    jobConfig("no-cron", { cron: "x", schedule: { cron: undefined } }),
    jobConfig("bad-date", { cron: "* * * * *", schedule: { exclude: { dates: ["soon"] } } }),
    jobConfig("bad-zone", {
      cron: "* * * * *",
      timezone: "Nowhere",
      schedule: { jitterSeconds: 5 },
    }),
  ];
  const creationTimestamp = "2030-01-01T00:00:00Z";
  await expectShown(
    objects.map((each, i) => ({
      ...each,
      metadata: { ...each.metadata, creationTimestamp, uid: `u${i}` },
    })),
  );
});

if (hasFurikoFixtures) {
  it("shows what Furiko has stored", async () => {
    const stored = JSON.parse(readFileSync(join(FURIKO, "recorded/stored-objects.json"), "utf8"));
    await expectShown(stored.items.filter(({ kind }: any) => kind.startsWith("Job")));
  });
}
