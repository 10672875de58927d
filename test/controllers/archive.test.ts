// What the operator does for the archive. These tests play the archive's one write themselves.
import { describe, expect, it } from "vitest";
import { JOBS } from "../../src/api/job.ts";
import { kindOf } from "../../src/local/api/catalog.ts";
import { job, jobConfig, settingsMap, template } from "../support/objects.ts";
import { at, scenario } from "../support/scenario.ts";

const ON = { archive: { enabled: true, maxWaitSeconds: 600 } };

async function withEndedJob(history: object) {
  const world = await scenario({ settings: ON });
  world.create(jobConfig("pay", { history }));
  world.create(job("run", { configName: "pay" }));
  await world.until(120);
  const left = () => [world.phases().run, world.pods().length];
  expect(left()).toEqual(["Succeeded", 1]);
  return { world, left };
}

describe.each([{ ttlSecondsAfterFinished: 0 }, { succeeded: 0 }])(
  "an ended Job under %j",
  (history) => {
    it("stays with its pod until the archive has it", async () => {
      const { world, left } = await withEndedJob(history);
      const ended = world.job("run");
      world.registry.updateStatus(kindOf(JOBS), {
        ...ended,
        status: { ...ended.status, archiveTime: at(120) },
      });
      await world.advance(5);
      expect(left()).toEqual([undefined, 0]);
    });

    it("waits no longer than the setting says, also across a fail-over", async () => {
      const { world, left } = await withEndedJob(history);
      await world.downUntil(200);
      await world.until(595);
      expect(left()).toEqual(["Succeeded", 1]);
      await world.until(610);
      expect(left()).toEqual([undefined, 0]);
    });

    it("goes at once when the archive is turned off", async () => {
      const { world, left } = await withEndedJob(history);
      world.patch(settingsMap({}), { data: { archive: null } });
      await world.advance(5);
      expect(left()).toEqual([undefined, 0]);
    });
  },
);

it("holds up a deletion for only half a minute", async () => {
  const { world, left } = await withEndedJob({});
  world.delete(world.job("run"));
  await world.advance(25);
  expect(left()).toEqual(["Succeeded", 1]);
  await world.advance(10);
  expect(left()).toEqual([undefined, 0]);
});

describe("skipped ticks", () => {
  const blocked = jobConfig("pay", {
    cron: "*/10 * * * * * *",
    policy: "Forbid",
    template: template(["succeed", "15"]),
  });

  it("take one entry while they are evenly spaced, and outlast a fail-over", async () => {
    const world = await scenario({ settings: ON });
    world.create(blocked);
    await world.until(63);
    await world.downUntil(66);
    await world.until(125);
    expect(world.ticks("pay")).toEqual([10, 30, 50, 70, 90, 110]);
    expect(world.status("pay").recentSkips).toEqual([
      {
        first: at(20),
        last: at(120),
        everySeconds: 20,
        reason: "ConcurrencyForbidden",
        message: expect.stringContaining("Forbid"),
      },
    ]);
  });

  it.each([
    [
      "0,10,30 * * * * * *",
      65,
      [{ first: at(10), last: at(30), everySeconds: 20 }, { first: at(60) }],
    ],
    ["0,10,30 * * * * * *", 3605, [{ first: at(10), last: at(3600), count: 180 }]],
  ])("of %s, missed for %i s, are listed or else summed up", async (cron, seconds, entries) => {
    const world = await scenario({ settings: ON });
    world.create(jobConfig("pay", { cron, schedule: { catchUp: { policy: "None" } } }));
    await world.advance(2);
    await world.downUntil(seconds);
    await world.advance(2);
    expect(world.status("pay").recentSkips).toEqual(
      entries.map((entry) => ({ ...entry, reason: "Missed", message: "catchUp.policy is None" })),
    );
  });

  it("are not listed without the archive", async () => {
    const world = await scenario();
    world.create(blocked);
    await world.until(25);
    expect(world.status("pay")).toMatchObject({ skippedTicks: { ConcurrencyForbidden: 1 } });
    expect(world.status("pay").recentSkips).toBeUndefined();
  });
});
