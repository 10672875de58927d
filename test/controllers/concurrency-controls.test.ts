import { describe, expect, it } from "vitest";
import { backfillPatch, calendar, job, jobConfig, template } from "../support/objects.ts";
import { at, NOON, refusal, scenario } from "../support/scenario.ts";

const EVERY_10 = "0/10 * * * * * *";
const nameAt = (seconds: number) => `a.${NOON / 1000 + seconds}`;
const ttlZero = { jobs: { defaultTTLSecondsAfterFinished: 0 } };

/** The most pods that were ever unfinished at once. */
function peak({ history }: any): number {
  const live = new Set<string>();
  return history.reduce((most: number, { plural, type, object }: any) => {
    if (plural === "pods")
      live[
        type !== "DELETED" && ["Pending", "Running"].includes(object.status.phase)
          ? "add"
          : "delete"
      ](object.metadata.uid);
    return Math.max(most, live.size);
  }, 0);
}

describe("Replace", () => {
  it("kills the old Job, and starts the new one when its pod has ended", async () => {
    const world = await scenario();
    world.create(jobConfig("a", { cron: EVERY_10, policy: "Replace", command: ["hang"] }));
    await world.until(21);
    expect(world.status(nameAt(20)).condition.queueing.reason).toBe("Replacing");
    await world.until(25);
    expect(world.phases()).toEqual({ [nameAt(10)]: "Killed", [nameAt(20)]: "Running" });
    expect(world.status(nameAt(10)).condition.finished).toMatchObject({
      reason: "Replaced",
      message: `replaced by Job "${nameAt(20)}"`,
    });
    expect([peak(world), world.events()]).toEqual([1, []]);
  });

  it("never starts a Job that is replaced while it waits for a stubborn pod", async () => {
    const world = await scenario({ settings: { jobs: { forceDeleteTaskTimeoutSeconds: 1 } } });
    world.create(
      jobConfig("a", { cron: EVERY_10, policy: "Replace", maxQueued: 0, command: ["deaf"] }),
    );
    await world.until(105);
    expect(world.podNames()).toEqual([`${nameAt(10)}.1`, `${nameAt(100)}.1`]);
    expect(world.status("a").skippedTicks).toBeUndefined();
  });

  it("kills only the oldest under a higher limit, and can be asked for by one Job", async () => {
    const world = await scenario();
    world.create(jobConfig("a", { policy: "Enqueue", maxConcurrency: 2, command: ["hang"] }));
    for (const [name, concurrencyPolicy] of [
      ["z", ""],
      ["y", ""],
      ["x", "Replace"],
    ]) {
      world.create(job(name!, { configName: "a", startPolicy: { concurrencyPolicy } }));
      await world.advance(4);
    }
    expect(world.phases()).toEqual({ z: "Killed", y: "Running", x: "Running" });
  });

  it("spares the running Job when the new one is invalid or not yet due", async () => {
    const world = await scenario({ webhook: false });
    world.create(jobConfig("a", { policy: "Replace", command: ["hang"] }));
    world.create(job("old", { configName: "a" }));
    await world.until(2);
    world.create(job("bad", { configName: "a", optionValues: "[" }));
    world.create(job("later", { configName: "a", startPolicy: { startAfter: at(60) } }));
    await world.until(30);
    expect(world.phases()).toEqual({ old: "Running", bad: "AdmissionError", later: "Queued" });
  });
});

describe("maxQueued", () => {
  it.each([
    [1, [10, 20, 50], { QueueFull: 3 }],
    [0, [10, 50], { QueueFull: 4 }],
  ])("%d lets the ticks %j through", async (maxQueued, ticks, skipped) => {
    const world = await scenario({ settings: { jobConfigs: { maxEnqueuedJobs: 0 } } });
    world.create(
      jobConfig("a", { cron: EVERY_10, policy: "Enqueue", maxQueued, command: ["succeed", "35"] }),
    );
    await world.until(65);
    expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([ticks, skipped]);
    expect(world.status("a").lastSkipped.message).toContain(`limit of ${maxQueued} (maxQueued)`);
  });

  it.each([true, false])("bounds a burst of Jobs made by hand (webhook: %s)", async (webhook) => {
    const world = await scenario({ webhook });
    world.create(jobConfig("a", { policy: "Enqueue", maxQueued: 1, command: ["hang"] }));
    for (const name of ["x", "y", "z"]) world.create(job(name, { configName: "a" }));
    await world.until(5);
    expect(world.phases()).toEqual({ x: "Running", y: "Queued", z: "AdmissionError" });
  });
});

describe("a concurrency group", () => {
  const member = (name: string, limit: number, given = {}) =>
    jobConfig(name, {
      policy: "Enqueue",
      group: { name: "ledger", limit },
      command: ["succeed", "3"],
      ...given,
    });
  const submit = (world: any, ...names: string[]) =>
    names.forEach((name) => world.create(job(name, { configName: name[0] })));

  it("serves its members first come, first served, whatever their policies", async () => {
    const world = await scenario();
    for (const config of [
      member("a", 1, { policy: "Allow" }),
      member("b", 1),
      member("c", 1, { policy: "Forbid" }),
    ])
      world.create(config);
    submit(world, "b2", "a9", "c1", "a1", "b1");
    await world.until(2);
    expect(world.status("a9").condition.queueing).toEqual({
      reason: "GroupFull",
      message: 'waiting for a slot in the concurrency group "ledger", whose limit is 1',
    });
    await world.until(30);
    expect([world.podNames(), peak(world)]).toEqual([["b2.1", "a9.1", "c1.1", "a1.1", "b1.1"], 1]);
  });

  it("lets a Job pass one that waits for its own JobConfig's limit", async () => {
    const world = await scenario();
    for (const name of ["a", "b"]) world.create(member(name, 2, { command: ["hang"] }));
    submit(world, "a1", "a2", "b1");
    await world.until(3);
    expect(world.phases()).toEqual({ a1: "Running", a2: "Queued", b1: "Running" });
  });

  it("holds to the lowest limit, says so, and opens up when that member leaves", async () => {
    const world = await scenario();
    world.create(member("a", 3, { policy: "Allow", command: ["hang"] }));
    world.create(member("b", 1));
    world.create(member("b", 1, { namespace: "other" }));
    submit(world, "a1", "a2");
    await world.until(3);
    expect([world.status("a").group, world.phases().a2]).toEqual([
      {
        name: "ledger",
        limit: 1,
        message: 'the members disagree, so the lowest limit holds: 1, from JobConfig "b"',
      },
      "Queued",
    ]);
    world.patch(world.config("b"), { spec: { concurrency: { group: null } } });
    await world.until(5);
    expect([world.status("a").group, world.phases().a2]).toEqual([
      { name: "ledger", limit: 3 },
      "Running",
    ]);
  });

  it("queues one tick under Forbid while another member runs, and skips the rest", async () => {
    const world = await scenario();
    world.create(member("a", 1, { policy: "Forbid", cron: EVERY_10 }));
    world.create(member("b", 1, { command: ["succeed", "33"] }));
    submit(world, "b1");
    await world.until(45);
    expect([world.ticks("a"), world.status("a").skippedTicks, peak(world)]).toEqual([
      [10, 40],
      { ConcurrencyForbidden: 2 },
      1,
    ]);
  });

  it("keeps its limit when many ticks fall in one second", async () => {
    const world = await scenario();
    for (let i = 0; i < 12; i++)
      world.create(member(`m${i}`, 3, { cron: "5 0 12 * * * *", policy: "Forbid" }));
    await world.until(7);
    await world.downUntil(9);
    await world.until(40);
    expect([world.podNames().length, peak(world)]).toEqual([12, 3]);
  });

  it("waits for the pods of a member that has been deleted", async () => {
    const world = await scenario();
    for (const name of ["a", "b"]) world.create(member(name, 1, { command: ["hang"] }));
    submit(world, "a1", "b1");
    await world.until(3);
    world.delete(world.config("a"));
    await world.until(10);
    expect([world.phases(), peak(world)]).toEqual([{ b1: "Running" }, 1]);
  });
});

describe("a backfill", () => {
  async function backfilling(
    given: object,
    request: object,
    options: object = { settings: ttlZero },
  ) {
    const world = await scenario(options);
    const config = world.create(jobConfig("a", { cron: EVERY_10, ...given }));
    await world.until(15);
    const ask = (more = {}) =>
      world.patch(
        config,
        backfillPatch(config, "x", { from: at(-50), to: at(10), ...request, ...more }),
      );
    ask();
    return Object.assign(world, { ask, progress: () => world.status("a").backfills[0] });
  }
  const RANGE = [-50, -40, -30, -20, -10, 0, 10];

  it("runs each tick of the range once, the one that has run too, through restarts", async () => {
    const world = await backfilling({ command: ["succeed", "2"] }, { parallel: 2 });
    for (const seconds of [16, 18.2, 22.4]) {
      await world.until(seconds);
      await world.downUntil(seconds + 0.5);
    }
    await world.until(45);
    expect(world.ticks("a.x")).toEqual(RANGE);
    expect(world.progress()).toMatchObject({
      id: "x",
      state: "Completed",
      succeeded: 7,
      failed: 0,
      active: 0,
      remaining: 0,
    });
    expect(
      world.created("pods").find(({ metadata }) => metadata.name.startsWith("a.x")).spec
        .containers[0].env[0].value,
    ).toBe(at(-50));
    expect([world.status("a").lastScheduled, peak(world)]).toEqual([at(40), 3]);
  });

  it.each(["Forbid", "Enqueue", "Replace"])(
    "under %s keeps the limit, and costs the schedule no tick",
    async (policy) => {
      const world = await backfilling(
        { policy, maxQueued: 0, command: ["succeed", "3"] },
        { parallel: 5 },
      );
      await world.until(95);
      expect([world.progress().succeeded, peak(world)]).toEqual([7, 1]);
      expect([world.status("a").skippedTicks, world.status("a").lastFailure]).toEqual([
        undefined,
        undefined,
      ]);
    },
  );

  it("is not doubled by a create that lands late", async () => {
    const world = await backfilling({ command: ["succeed", "0.1"] }, {});
    world.inject(/^POST .*jobs/, { landsAfterMs: 3000, answer: "reset" });
    await world.until(60);
    expect(world.ticks("a.x")).toEqual(RANGE);
  });

  it("G4: does not pass the unseen Job of another backfill", async () => {
    const world = await backfilling(
      { policy: "Enqueue", schedule: { disabled: true }, command: ["succeed", "0.1"] },
      { from: at(10) },
    );
    world.lag("jobs", 5);
    world.inject(/^POST .*jobs/, { answer: "reset" });
    world.patch(
      world.config("a"),
      backfillPatch(world.config("a"), "y", { from: at(0), to: at(10) }),
    );
    await world.until(60);
    expect(world.podNames()).toEqual(
      world.created("jobs").map(({ metadata }) => `${metadata.name}.1`),
    );
    expect(world.status("a").backfills.map(({ state }: any) => state)).toEqual([
      "Completed",
      "Completed",
    ]);
  });

  it("does not pass the unanswered Job of a backfill that has since been cancelled", async () => {
    const world = await backfilling({ policy: "Enqueue", schedule: { disabled: true } }, {});
    world.lag("jobs", 20);
    world.inject(/^POST .*jobs/, { answer: "silence" });
    await world.until(16);
    world.ask({ cancelled: true });
    world.patch(
      world.config("a"),
      backfillPatch(world.config("a"), "y", { from: at(0), to: at(0) }),
    );
    await world.until(90);
    expect([world.ticks("a.x"), world.podNames()]).toEqual([
      [-50],
      [`a.x.${NOON / 1000 - 50}.1`, `a.y.${NOON / 1000}.1`],
    ]);
  });

  it("takes a slot that was held for a tick whose Job never appeared", async () => {
    const world = await scenario();
    const config = world.create(jobConfig("a", { cron: EVERY_10, policy: "Forbid" }));
    world.inject(/^POST .*jobs/, refusal(403), Infinity);
    world.inject(/^POST .*jobs/, { dropped: true, answer: "reset" });
    await world.until(11);
    world.patch(config, backfillPatch(config, "x", { from: at(-10), to: at(0) }));
    world.patch(config, { spec: { schedule: { disabled: true } } });
    await world.until(45);
    world.heal();
    await world.until(90);
    expect([world.ticks("a.x"), world.status("a").backfills[0].state]).toEqual([
      [-10, 0],
      "Completed",
    ]);
  });

  it("stops when cancelled, and leaves a running Job to end", async () => {
    const world = await backfilling({ command: ["succeed", "3"] }, {});
    await world.until(19);
    world.ask({ cancelled: true });
    await world.until(40);
    expect(world.progress()).toMatchObject({
      state: "Cancelled",
      succeeded: 2,
      failed: 0,
      remaining: 5,
    });
  });

  it("takes its turn in a group, and withdraws a waiting Job when cancelled", async () => {
    const group = { name: "g", limit: 1 };
    const world = await backfilling({ group, schedule: { disabled: true } }, { from: at(10) }, {});
    world.create(jobConfig("b", { group, command: ["hang"] }));
    world.create(job("b1", { configName: "b" }));
    await world.until(18);
    expect(world.phases()).toEqual({ b1: "Running", [`a.x.${NOON / 1000 + 10}`]: "Queued" });
    world.ask({ cancelled: true });
    await world.until(20);
    expect([world.progress().state, world.podNames()]).toEqual(["Cancelled", ["b1.1"]]);
  });

  it("waits for its calendar and for a quota, saying so, and leaves out excluded days", async () => {
    const schedule = { disabled: true, exclude: { calendars: ["holidays"] } };
    const world = await backfilling({ cron: "0 12 * * *", schedule }, { from: at(-3 * 86_400) });
    await world.until(17);
    expect(world.progress().message).toContain("no such ConfigMap");
    world.inject(/^POST .*jobs/, refusal(403, "exceeded quota"), Infinity);
    world.create(calendar("holidays", "2030-06-13 2030-06-14"));
    await world.until(22);
    expect(world.progress().message).toContain("exceeded quota");
    world.heal();
    await world.until(60);
    expect([world.ticks("a.x"), world.progress().state]).toEqual([[-3 * 86_400, 0], "Completed"]);
  });

  it.each([
    [{ uid: "of-a-copy" }, undefined],
    [{ from: "yesterday" }, "cannot be read"],
    [{ from: "2020-01-01T00:00:00Z" }, "over 10000 ticks"],
    [{ to: at(3600) }, "reaches into the future"],
  ])("runs nothing for %j", async (request, message) => {
    const world = await backfilling({ template: template() }, request);
    await world.until(25);
    expect([world.ticks("a.x"), world.status("a").backfills?.[0].message]).toEqual([
      [],
      message && expect.stringContaining(message),
    ]);
  });
});
