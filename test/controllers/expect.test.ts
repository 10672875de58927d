// What a JobConfig keeps and says of its results with nothing configured, and with `expect`.
import { describe, expect, it } from "vitest";
import { calendar, job, jobConfig, template } from "../support/objects.ts";
import { at, scenario } from "../support/scenario.ts";

const [HOUR, DAY] = [3600, 86_400];
const FAIL = ["fail", "1"];

async function given(config: object, expectation?: object, options: object = {}) {
  const world = await scenario(options);
  const object = jobConfig("a", config);
  world.create({ ...object, spec: { ...object.spec, expect: expectation } });
  await world.until(2);
  const condition = (type: string) =>
    world.status("a").conditions.find((each: any) => each.type === type);
  return Object.assign(world, {
    condition,
    holds: (type: string) => condition(type).status === "True",
    overdueTime: () => world.status("a").awaitedSuccess.overdueTime,
    edit: (spec: object) => world.patch(world.config("a"), { spec }),
    /** Lets the time pass with no operator, which is quicker. */
    skipTo: async (seconds: number, meanwhile?: () => unknown) => {
      await world.downUntil(seconds - 8, meanwhile);
      await world.until(seconds);
    },
  });
}

describe("recent results", () => {
  it("are the last 20, newest first, after their Jobs are gone", async () => {
    const world = await given({ cron: "0/5 * * * * * *", history: { ttlSecondsAfterFinished: 0 } });
    await world.until(122);
    world.edit({ schedule: { disabled: true }, template: { spec: template(["oom", "3"]) } });
    world.create(job("manual", { configName: "a" }));
    await world.until(140);
    expect(world.jobs()).toEqual([]);
    expect(world.status("a").recentResults).toEqual([
      {
        name: "manual",
        scheduledTime: at(122),
        result: "Failed",
        reason: "OOMKilled",
        durationSeconds: 3,
      },
      ...Array.from({ length: 19 }, (_, i) => ({
        scheduledTime: at(120 - 5 * i),
        result: "Success",
        durationSeconds: 1,
      })),
    ]);
  });

  it("list each Job once across a fail-over", async () => {
    const world = await given({ cron: "0/5 * * * * * *" });
    await world.until(11.2);
    world.replicas[0]!.crash();
    world.start();
    await world.until(44);
    const times = world.status("a").recentResults.map(({ scheduledTime }: any) => scheduledTime);
    expect(times.toSorted()).toEqual(world.ticks("a").map(at));
  });
});

describe("the latest failed Job", () => {
  const settings = { jobs: { defaultTTLSecondsAfterFinished: 10 } };
  const run = (world: any, name: string, spec = {}) =>
    world.create(job(name, { configName: "a", ...spec }));

  it("stays with its pod for 7 days, whatever succeeds later", async () => {
    const world = await given({ command: FAIL }, undefined, { settings });
    run(world, "first");
    await world.until(30);
    run(world, "second");
    world.edit({ template: { spec: template() } });
    run(world, "good");
    await world.until(60);
    expect([world.phases(), world.pods().length]).toEqual([{ second: "Failed" }, 1]);
    await world.skipTo(7 * DAY);
    expect(world.jobs()).toHaveLength(1);
    await world.until(7 * DAY + 40);
    expect([world.jobs(), world.pods()]).toEqual([[], []]);
  });

  it.each([
    ["a TTL of its own, even the default", {}, { ttlSecondsAfterFinished: 10 }, {}],
    ["its JobConfig's TTL", { history: { ttlSecondsAfterFinished: 10 } }, {}, {}],
    ["history", { history: { failed: 0 } }, {}, {}],
    ["the setting", {}, {}, { keepLatestFailedSeconds: 20 }],
  ])("obeys %s", async (_, config, spec, setting) => {
    const world = await given({ command: FAIL, ...config }, undefined, {
      settings: { jobs: { ...settings.jobs, ...setting } },
    });
    run(world, "first", spec);
    await world.until(30);
    expect([world.status("a").lastResult, world.jobs()]).toEqual(["Failed", []]);
  });
});

describe("Overdue", () => {
  it.each([
    ["an hour after the first tick of a dense schedule", "0/10 * * * *", 600 + HOUR],
    ["at the second tick of a nightly one", "0 2 * * *", 14 * HOUR + DAY],
  ])("comes %s", async (_, cron, seconds) => {
    const world = await given({ cron, command: FAIL });
    await world.skipTo(seconds - 1);
    expect(world.holds("Overdue")).toBe(false);
    await world.until(seconds + 1);
    expect([world.holds("Overdue"), world.holds("Ready")]).toEqual([true, true]);
    world.edit({ template: { spec: template() } });
    world.create(job("manual", { configName: "a" }));
    await world.until(seconds + 5);
    expect(world.holds("Overdue")).toBe(false);
  });

  it("follows successEverySeconds, also without a schedule", async () => {
    const world = await given({}, { successEverySeconds: 100 });
    await world.until(50);
    world.create(job("manual", { configName: "a" }));
    await world.until(150);
    expect(world.holds("Overdue")).toBe(false);
    await world.until(152);
    expect(world.condition("Overdue")).toMatchObject({
      status: "True",
      lastTransitionTime: at(151),
    });
  });

  it("is not reported where nothing is expected", async () => {
    expect((await given({})).condition("Overdue")).toBeUndefined();
  });

  it.each([
    ["successEverySeconds", { successEverySeconds: 1000 }, 1000],
    ["the default", undefined, 60 + HOUR],
  ])("does not count disabled time under %s", async (_, expectation, seconds) => {
    const world = await given({ cron: "* * * * *", command: FAIL }, expectation);
    await world.until(130);
    world.edit({ schedule: { disabled: true } });
    await world.until(135);
    await world.skipTo(130 + DAY);
    expect(world.condition("Overdue")).toMatchObject({ status: "False", reason: "Disabled" });
    world.edit({ schedule: { disabled: false } });
    await world.advance(2);
    expect(world.overdueTime()).toBe(at(DAY + seconds));
  });

  it.each([
    ["successEverySeconds", { successEverySeconds: 26 * HOUR }, 26 * HOUR + 2 * DAY],
    ["the default", undefined, 14 * HOUR + 3 * DAY],
  ])(
    "does not count excluded dates under %s, even once the calendar is lost",
    async (_, expectation, seconds) => {
      const schedule = { exclude: { dates: ["2030-06-16"], calendars: ["days"] } };
      const world = await given({ cron: "0 2 * * *", schedule }, expectation);
      world.create(calendar("days", "2030-06-17"));
      await world.until(6);
      expect(world.overdueTime()).toBe(at(seconds));
      await world.skipTo(2 * DAY, () => world.delete(calendar("days", "")));
      expect([world.overdueTime(), world.holds("Overdue")]).toEqual([at(seconds), false]);
    },
  );

  it("is neither caused nor cleared by an edit of the schedule", async () => {
    const world = await given({ cron: "0 0 1 1 *", command: FAIL });
    await world.skipTo(DAY);
    world.edit({ schedule: { cron: { expression: "30 * * * *" } } });
    await world.advance(2);
    expect(world.overdueTime()).toBe(at(DAY + 1800 + HOUR));
    await world.skipTo(DAY + 2 * HOUR);
    world.edit({ schedule: { cron: { expression: "0 0 1 1 *" } } });
    await world.advance(2);
    expect(world.holds("Overdue")).toBe(true);
  });
});

describe("Slow", () => {
  it("holds while a Job runs past durationSeconds, and stops nothing", async () => {
    const world = await given({ command: ["succeed", "60"] }, { durationSeconds: 30 });
    world.create(job("long", { configName: "a" }));
    await world.until(32);
    expect(world.holds("Slow")).toBe(false);
    await world.until(34);
    expect([world.condition("Slow").message, world.holds("Ready")]).toEqual([
      'Job "long" has run for longer than the expected 30 s',
      true,
    ]);
    await world.until(65);
    expect([world.holds("Slow"), world.phases()]).toEqual([false, { long: "Succeeded" }]);
  });

  it("and Overdue do not flicker for a Job that ended in time while nobody led", async () => {
    const world = await given(
      { command: ["succeed", "10"] },
      { durationSeconds: 30, successEverySeconds: 95 },
    );
    world.create(job("short", { configName: "a" }));
    await world.until(4);
    await world.downUntil(100, () =>
      world.inject(/^PUT .*short\/status/, { answer: { status: 429 }, dropped: true }, 5),
    );
    await world.until(105);
    expect(JSON.stringify(world.history)).not.toMatch(/RunningTooLong|NoSuccess/);
  });
});
