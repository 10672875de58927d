// Today's operator takes over what a release stored. cluster/releases.test.ts fails without the samples.
import { describe, expect, it } from "vitest";
import { findKind } from "../../src/local/api/catalog.ts";
import { iso } from "../support/objects.ts";
import { hasReleases, storedBy } from "../support/releases.ts";
import { NOON, scenario } from "../support/scenario.ts";

const startMs = Date.parse("2026-12-21T09:42:54Z");

async function upgraded() {
  const { objects } = storedBy("28112b3");
  const world = await scenario({ startMs, stored: objects, checked: false });
  await world.advance(3);
  const stored = ({ apiVersion, kind, metadata }: any): any =>
    world.store.get(findKind(apiVersion, kind)!, metadata);
  const end = (name: string) => {
    const terminated = { exitCode: 0, reason: "Completed", finishedAt: iso(world.time.nowMs()) };
    const containerStatuses = [{ name: "main", state: { terminated } }];
    world.setStatus(world.pod(name, "fixture"), { phase: "Succeeded", containerStatuses });
    return world.advance(3);
  };
  return { world, objects, stored, end };
}

describe.runIf(hasReleases)("the objects of 28112b3", () => {
  it("are taken over whole: only a JobConfig's status is written, to add to it", async () => {
    const { world, objects, stored } = await upgraded();
    expect(world.writes.filter(({ path }) => !/jobconfigs\/[^/]+\/status/.test(path))).toEqual([]);
    for (const object of objects) {
      const { conditions, ...rest } = object.status ?? {};
      expect(stored(object).status ?? {}).toMatchObject(rest);
      expect(stored(object).status?.conditions ?? []).toEqual(
        expect.arrayContaining(conditions ?? []),
      );
    }
  });

  it("have their ended Jobs listed as recent results", async () => {
    const { world, objects } = await upgraded();
    const ended = objects.filter(
      ({ kind, metadata, status }) =>
        kind === "Job" && metadata.ownerReferences && status?.state === "Finished",
    );
    expect(ended).not.toEqual([]);
    expect(world.configs().flatMap(({ status }) => status.recentResults ?? [])).toHaveLength(
      ended.length,
    );
  });

  it("carry on", async () => {
    const { world, objects, end } = await upgraded();
    const known = new Set(objects.map(({ metadata }) => metadata.name));
    const newPods = () => world.podNames().filter((name) => !known.has(name));
    for (const name of [
      "ledger-a-running.1",
      "report-replacer.1.1",
      "nightly.hu8g4hin.1767493860.1",
    ])
      await end(name);
    expect(newPods().sort()).toEqual([
      "ledger-b-queued.1",
      "nightly.hu8g4hin.1767580260.1",
      "payouts.1797846180.1",
      "report-replacer.2.1",
    ]);
    await end("report-replacer.2.1");
    expect(world.phases()).toMatchObject({
      "ledger-a-running": "Succeeded",
      "report-replacer": "Succeeded",
      "ledger-b-deferred": "Queued",
      "between-retries": "RetryBackoff",
    });
    const status = (name: string) => world.config(name, "fixture").status;
    expect([status("nightly").backfills[0].succeeded, status("gives-up").state]).toEqual([
      2,
      "Stopped",
    ]);

    for (const config of world.configs()) world.delete(config);
    await world.advance(60);
    await world.downUntil((Date.parse("2026-12-22T09:40:27Z") - NOON) / 1000);
    expect(newPods().at(-1)).toBe("between-retries.2");
    for (const each of world.jobs()) world.delete(each);
    await world.advance(60);
    expect([world.jobs(), world.pods()]).toEqual([[], []]);
  });
});
