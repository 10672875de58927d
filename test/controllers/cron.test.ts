import { describe, expect, it } from "vitest";
import { G, job, jobConfig, settingsMap, template } from "../support/objects.ts";
import { at, NOON, refusal, scenario } from "../support/scenario.ts";

const EVERY_10 = "0/10 * * * * * *";
const ticking = (given = {}) => jobConfig("a", { cron: EVERY_10, ...given });
const nameAt = (seconds: number) => `a.${NOON / 1000 + seconds}`;
const ttlZero = { jobs: { defaultTTLSecondsAfterFinished: 0 } };

describe("scheduling", () => {
  it("schedules a JobConfig created after start-up, and reports on it", async () => {
    const world = await scenario();
    world.create(ticking());
    await world.until(25);
    expect(world.ticks("a")).toEqual([10, 20]);
    expect(world.status("a")).toMatchObject({
      state: "ReadyEnabled",
      observedGeneration: 1,
      conditions: [
        { type: "Ready", status: "True" },
        { type: "Overdue", status: "False" },
      ],
      lastScheduled: at(20),
      lastExecuted: at(20),
      nextScheduled: at(30),
      lastResult: "Success",
      lastSuccess: { name: nameAt(20), time: at(21) },
    });
  });

  it.each(["succeed", "slow"])(
    "needs two writes from tick to pod, seven to the result and eleven in all: %s",
    async (pod) => {
      const world = await scenario({ settings: { jobs: { defaultTTLSecondsAfterFinished: 10 } } });
      world.create(
        jobConfig("a", { cron: "5 0 12 * * * *", policy: "Forbid", command: [pod, "3"] }),
      );
      await world.until(4);
      world.writes.length = 0;
      while (!world.status("a").lastSuccess) await world.advance(1);
      expect(
        world.writes.slice(0, 2).map(({ method, path }) => `${method} ${/\w+(?=\?)/.exec(path)}`),
      ).toEqual(["POST jobs", "POST pods"]);
      expect(world.writes.length).toBeLessThanOrEqual(7);
      await world.until(600);
      expect([world.jobs(), world.pods()]).toEqual([[], []]);
      expect(world.writes.length).toBeLessThanOrEqual(11);
    },
  );

  it("plans no tick or Job again just because its own write has landed", async () => {
    const turns: string[] = [];
    const reconciled = (queue: string) => turns.push(queue);
    const observer = new Proxy(
      {},
      { get: (_, key) => (key === "reconciled" ? reconciled : () => {}) },
    );
    const world = await scenario({ observer });
    world.lag("pods", 20);
    world.create(jobConfig("a", { cron: "5 0 12 * * * *", command: ["slow", "600"] }));
    await world.until(4);
    turns.length = 0;
    await world.until(10);
    expect(world.status(nameAt(5)).createdTasks).toBe(1);
    expect(turns.filter((queue) => queue === "CronController")).toHaveLength(1);
    expect(turns.filter((queue) => queue === "JobController")).toHaveLength(2);
  });

  it("lists a long Job as Running within half a minute", async () => {
    const world = await scenario();
    world.create(jobConfig("a", { cron: "5 0 12 * * * *", command: ["slow", "600"] }));
    await world.until(7);
    expect(world.status("a").activeJobs).toMatchObject([{ phase: "Pending" }]);
    await world.until(43);
    expect(world.status("a").activeJobs).toMatchObject([{ phase: "Running" }]);
  });

  it("writes nothing on a restart, and watches only its own pods", async () => {
    const world = await scenario();
    world.create(jobConfig("a", { cron: "@daily", policy: "Enqueue", command: ["hang"] }));
    for (const name of ["c", "b", "d"]) world.create(job(name, { configName: "a" }));
    world.create({
      apiVersion: "v1",
      kind: "Pod",
      metadata: { namespace: "default", name: "other" },
      spec: template().taskTemplate.pod.spec,
    });
    await world.until(5);
    world.writes.length = 0;
    await world.downUntil(10);
    await world.until(60);
    expect(world.writes).toEqual([]);
    expect(
      [...world.leader!.operator.term!.informers.pods.values()].map(
        ({ metadata }) => metadata.name,
      ),
    ).toEqual(["c.1"]);
  });

  it("runs on beside JobConfigs that cannot, across a restart", async () => {
    const world = await scenario({ webhook: false, checked: false });
    world.create(jobConfig("hashed", { cron: "H * * * *" }));
    world.create(ticking());
    await world.downUntil(2, () => world.create(settingsMap({ cron: { cronHashNames: false } })));
    await world.until(15);
    expect(world.ticks("a")).toEqual([10]);
    expect(world.status("hashed").conditions[0]).toMatchObject({
      status: "False",
      reason: "InvalidSpec",
      message: expect.stringContaining("cronHashNames"),
    });
  });

  it("skips the ticks of a JobConfig whose Jobs could not be admitted, until it is mended", async () => {
    const world = await scenario();
    const config = world.create(
      ticking({ options: [{ type: "String", name: "x", required: true }] }),
    );
    await world.until(15);
    expect(world.status("a").lastSkipped).toMatchObject({ time: at(10), reason: "InvalidSpec" });
    world.patch(config, { spec: { option: null } });
    await world.until(25);
    expect([world.ticks("a"), world.status("a").conditions[0].status]).toEqual([[20], "True"]);
  });

  it.each([true, false])("honours notBefore after an edit (webhook: %s)", async (webhook) => {
    const world = await scenario({ webhook });
    const config = world.create(ticking());
    await world.until(15);
    world.patch(config, {
      spec: { schedule: { constraints: { notBefore: at(50), notAfter: at(60) } } },
    });
    await world.until(100);
    expect(world.ticks("a")).toEqual([10, 50, 60]);
    expect(world.status("a").conditions[0].reason).toBe("NoFutureTick");
  });

  it("still runs a tick that was due when the schedule was edited", async () => {
    const world = await scenario();
    const config = world.create(ticking());
    world.inject(/^POST .*jobs/, refusal(403), 5);
    await world.until(11);
    world.patch(config, { spec: { schedule: { cron: { expression: "5/20 * * * * * *" } } } });
    world.heal();
    await world.until(30);
    expect(world.ticks("a")).toEqual([10, 25]);
  });

  it("does not replay the past when the default zone changes", async () => {
    const world = await scenario({ checked: false });
    world.create(jobConfig("a", { cron: "1 13 * * *" }));
    await world.until(120);
    world.create(settingsMap({ cron: { defaultTimezone: "UTC+1" } }));
    await world.until(130);
    expect([world.ticks("a"), world.status("a").nextScheduled]).toEqual([
      [],
      "2030-06-16T12:01:00Z",
    ]);
  });
});

describe("catching up", () => {
  it("keeps the newest ticks, first-ever ones too, and counts the rest", async () => {
    const world = await scenario({ settings: { cron: { maxMissedSchedules: 3 } } });
    await world.downUntil(1235, () => world.create(ticking()));
    expect(world.ticks("a")).toEqual([1210, 1220, 1230]);
    expect(world.status("a")).toMatchObject({
      skippedTicks: { Missed: 120 },
      lastSkipped: { time: at(1200), message: expect.stringContaining(`120 ticks from ${at(10)}`) },
    });
    expect(world.pod(`${nameAt(1210)}.1`).spec.containers[0].env[0]).toEqual({
      name: "TENPU_SCHEDULED_TIME",
      value: at(1210),
    });
  });

  it("goes back no further than the window", async () => {
    const world = await scenario({ settings: { cron: { maxDowntimeThresholdSeconds: 20 } } });
    await world.downUntil(365 * 86_400 + 5, () => world.create(ticking()));
    expect(world.ticks("a")).toEqual([365 * 86_400 - 10, 365 * 86_400]);
    expect(world.status("a").lastSkipped.message).toContain("at least 10000 ticks");
  });

  it("still runs punctual ticks when it is turned off", async () => {
    const world = await scenario({ settings: { cron: { maxMissedSchedules: 0 } } });
    world.create(ticking());
    await world.until(15);
    await world.downUntil(35);
    await world.until(45);
    expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([[10, 40], { Missed: 2 }]);
  });

  it("under Forbid runs the newest tick, though the last Job ended unseen", async () => {
    const world = await scenario();
    world.create(ticking({ policy: "Forbid", command: ["succeed", "5"] }));
    await world.until(12);
    await world.downUntil(45);
    expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([
      [10, 40],
      { ConcurrencyForbidden: 2 },
    ]);
  });

  it("does not replay a tick that Forbid skipped", async () => {
    const world = await scenario();
    world.create(ticking({ policy: "Forbid", command: ["succeed", "12"] }));
    await world.until(24);
    await world.downUntil(26);
    expect(world.ticks("a")).toEqual([10]);
    expect(world.status("a").lastSkipped).toMatchObject({
      time: at(20),
      reason: "ConcurrencyForbidden",
    });
    expect(world.events()).toEqual(["SkippedJobSchedule"]);
  });

  it("is not silenced by a time far in the future, in a Job or in status", async () => {
    const world = await scenario({ checked: false });
    const config = world.create(ticking());
    world.create(
      job(
        "forged",
        { configName: "a", type: "Scheduled" },
        { annotations: { [`${G}schedule-time`]: "4000000000" } },
      ),
    );
    await world.until(5);
    await world.downUntil(8, () =>
      world.setStatus(config, { lastScheduled: "2096-01-01T00:00:00Z" }),
    );
    await world.until(25);
    expect([world.ticks("a"), world.status("a").lastScheduled]).toEqual([[10, 20], at(20)]);
  });

  it.each([true, false])("never replays time spent disabled (webhook: %s)", async (webhook) => {
    const world = await scenario({ webhook });
    const config = world.create(ticking({ schedule: { disabled: true } }));
    await world.until(5);
    await world.downUntil(55, async () => {
      await world.until(35);
      world.patch(config, { spec: { schedule: { disabled: false } } });
    });
    await world.until(65);
    expect(world.ticks("a")).toEqual(webhook ? [40, 50, 60] : [60]);
  });

  it("records the ticks of a schedule that was replaced during the outage", async () => {
    const world = await scenario();
    const config = world.create(ticking());
    await world.until(5);
    await world.downUntil(55, async () => {
      await world.until(25);
      world.patch(config, { spec: { schedule: { disabled: true } } });
    });
    expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([
      [],
      { ScheduleChanged: 2 },
    ]);
  });
});

describe("creating a tick's Job", () => {
  it("retries a refusal that may pass, and says so meanwhile", async () => {
    const world = await scenario();
    world.create(jobConfig("a", { cron: "5 0 12 * * * *" }));
    world.inject(/^POST .*jobs/, refusal(403, "exceeded quota"), Infinity);
    await world.until(1000);
    expect(world.status("a").conditions[0]).toMatchObject({
      status: "False",
      reason: "CreateFailed",
      message: "exceeded quota",
    });
    world.heal();
    await world.until(1025);
    expect([world.ticks("a"), world.status("a").conditions[0].status]).toEqual([[5], "True"]);
  });

  it("gives a refused tick up when the schedule is disabled", async () => {
    const world = await scenario();
    const config = world.create(ticking());
    world.inject(/^POST .*jobs/, refusal(403), Infinity);
    await world.until(15);
    world.patch(config, { spec: { schedule: { disabled: true } } });
    await world.until(16);
    world.heal();
    await world.until(60);
    expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([[], { CreateFailed: 1 }]);
  });

  it("skips a tick whose name another Job has", async () => {
    const world = await scenario();
    world.create(ticking({ policy: "Forbid" }));
    world.create(job(nameAt(10), { template: template(["hang"]) }));
    await world.until(25);
    expect(world.status("a")).toMatchObject({
      lastScheduled: at(20),
      lastSkipped: { time: at(10), reason: "CreateFailed" },
    });
  });

  it("G1: keeps a Job with a TTL of 0 until its tick is recorded", async () => {
    const world = await scenario({ settings: ttlZero });
    world.create(ticking());
    await world.until(5);
    world.inject(/^PUT .*jobconfigs/, refusal(500), Infinity);
    await world.until(15);
    world.leader!.crash();
    world.heal();
    world.start();
    await world.until(45);
    expect([world.ticks("a"), world.jobs()]).toEqual([[10, 20, 30, 40], []]);
  });

  it("G1: keeps a Job with a TTL of 0 while an earlier create of it may land", async () => {
    const world = await scenario({ settings: ttlZero });
    world.create(ticking());
    world.inject(/^POST .*jobs/, { answer: "reset", landsAfterMs: 7000 });
    await world.until(29);
    expect(world.ticks("a")).toEqual([10, 20]);
  });

  it("G1: runs no tick again when the clock goes back", async () => {
    const world = await scenario({ settings: ttlZero, skewMs: 25_000 });
    world.create(ticking());
    await world.until(35);
    world.leader!.clock.offsetMs = -25_000;
    await world.until(70);
    expect(world.ticks("a")).toEqual([10, 20, 30, 40]);
  });
});

it("G4: a tick whose create is sent again does not pass a Job that was made meanwhile", async () => {
  const world = await scenario();
  world.create(jobConfig("a", { cron: "10 * * * * * *", policy: "Enqueue" }));
  world.inject(/^POST .*jobs/, { dropped: true, answer: "reset" });
  world.inject(/^GET .*jobs\/a\./, { landsAfterMs: 8000 });
  await world.until(11);
  world.create(job("x", { configName: "a" }));
  await world.until(50);
  expect(world.podNames()).toEqual(["x.1", `a.${NOON / 1000 + 10}.1`]);
});

it.each([
  ["was to start", ["x"]],
  ["was to queue", ["w", "x"]],
])("a tick that %s is not sent again into a queue that has filled", async (_, names) => {
  const world = await scenario();
  world.create(
    jobConfig("a", { cron: "10 * * * * * *", policy: "Enqueue", command: ["hang"], maxQueued: 1 }),
  );
  if (names.includes("w")) world.create(job("w", { configName: "a" }));
  await world.until(9);
  world.inject(/^POST .*jobs/, { dropped: true, answer: "reset" });
  world.inject(/^GET .*jobs\/a\./, { landsAfterMs: 3000 });
  await world.until(11);
  world.create(job("x", { configName: "a" }));
  await world.until(14);
  expect(world.jobs().map(({ metadata }) => metadata.name)).toEqual(names);
  await world.until(50);
  expect(world.ticks("a").length + (world.status("a").skippedTicks?.QueueFull ?? 0)).toBe(1);
});
