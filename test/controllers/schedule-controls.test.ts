import { describe, expect, it } from "vitest";
import { calendar, G, iso, job, jobConfig, template } from "../support/objects.ts";
import { at, NOON, refusal, scenario } from "../support/scenario.ts";

const DAY = 86_400;
const ticking = (schedule: object, given = {}) =>
  jobConfig("a", { cron: "0/10 * * * * * *", schedule, ...given });
const ttlZero = { jobs: { defaultTTLSecondsAfterFinished: 0, keepLatestFailedSeconds: 0 } };
const conditionOf = (world: any, type: string) =>
  world.status("a").conditions.find((each: any) => each.type === type);

describe("catch-up", () => {
  const all = { policy: "All", windowSeconds: 3600, limit: 100 };

  it.each([
    [{ policy: "None" }, "Allow", [], { Missed: 7 }],
    [{ policy: "Latest" }, "Allow", [80], { Missed: 6 }],
    [{ policy: "Latest", windowSeconds: 3 }, "Allow", [], { Missed: 7 }],
    [all, "Allow", [20, 30, 40, 50, 60, 70, 80], undefined],
    [all, "Enqueue", [20, 30, 40, 50, 60, 70, 80], undefined],
    [{ ...all, limit: 2 }, "Allow", [70, 80], { Missed: 5 }],
    [{ ...all, windowSeconds: 30 }, "Allow", [60, 70, 80], { Missed: 4 }],
    [all, "Forbid", [80], { ConcurrencyForbidden: 6 }],
    [all, "Replace", [80], { Superseded: 6 }],
  ])("%j under %s runs %j", async (catchUp, policy, ticks, skipped) => {
    const world = await scenario({ settings: { cron: { maxMissedSchedules: 0 } } });
    world.create(ticking({ catchUp }, { policy, command: ["succeed", "0.1"] }));
    await world.until(15);
    await world.downUntil(85);
    await world.until(95);
    expect(world.ticks("a")).toEqual([10, ...ticks, 90]);
    expect(world.status("a").skippedTicks).toEqual(skipped);
    const times = world.created("pods").map(({ spec }) => spec.containers[0].env[0].value);
    expect(times).toEqual(world.ticks("a").map(at));
  });

  it("makes one Job under Forbid, though two may be active", async () => {
    const world = await scenario();
    world.create(ticking({ catchUp: all }, { policy: "Forbid", maxConcurrency: 2 }));
    await world.until(5);
    await world.downUntil(45);
    expect(world.ticks("a")).toEqual([40]);
  });

  it("replays neither time spent disabled nor time before an edit", async () => {
    const world = await scenario();
    world.create(ticking({ catchUp: all, disabled: true }));
    await world.until(35);
    world.patch(world.config("a"), { spec: { schedule: { disabled: false } } });
    await world.until(45);
    await world.downUntil(105, async () => {
      await world.until(85);
      world.patch(world.config("a"), {
        spec: { schedule: { cron: { expression: "1/10 * * * * * *" } } },
      });
    });
    expect(world.ticks("a")).toEqual([40, 91, 101]);
  });

  it("applies a window that was widened during the outage", async () => {
    const world = await scenario();
    world.create(ticking({ catchUp: { policy: "None" } }));
    await world.until(5);
    await world.downUntil(35, () =>
      world.patch(world.config("a"), { spec: { schedule: { catchUp: all } } }),
    );
    expect(world.ticks("a")).toEqual([10, 20, 30]);
  });

  it("takes a few writes after a year, with dates excluded too", async () => {
    const world = await scenario();
    const schedule = {
      catchUp: { ...all, windowSeconds: 400 * DAY, limit: 2 },
      exclude: { dates: ["2030-12-25"] },
    };
    world.create(ticking(schedule, { command: ["manual"] }));
    await world.until(5);
    await world.downUntil(365 * DAY + 5, () => (world.writes.length = 0));
    expect(world.ticks("a")).toEqual([365 * DAY - 10, 365 * DAY]);
    expect(world.writes.length).toBeLessThan(10);
  });
});

describe("jitter", () => {
  const delays = (world: any) =>
    world.history
      .filter(({ plural, type }: any) => plural === "jobs" && type === "ADDED")
      .map(
        ({ atMs, object }: any) =>
          Math.floor(atMs / 1000) - Number(object.metadata.annotations[`${G}schedule-time`]),
      );

  it("is the same in every run, stays short of the next tick, and leaves the Job nominal", async () => {
    const [first, second] = [await scenario(), await scenario()];
    for (const world of [first, second]) {
      world.create(ticking({ jitterSeconds: 3600 }));
      await world.until(399.9);
    }
    expect(first.ticks("a")).toEqual(Array.from({ length: 39 }, (_, i) => 10 + 10 * i));
    expect(delays(first)).toEqual(delays(second));
    expect([Math.min(...delays(first)), Math.max(...delays(first))]).toEqual([0, 9]);
    expect(first.created("pods")[0].spec.containers[0].env[0].value).toBe(at(10));
  });

  async function waiting(schedule = {}) {
    const world = await scenario();
    world.create(ticking({ jitterSeconds: 3000, ...schedule }, { cron: "10 0 12 * * * *" }));
    await world.until(20);
    const { nextScheduled, nextJitteredTime } = world.status("a");
    const due = (Date.parse(nextJitteredTime) - NOON) / 1000;
    expect([nextScheduled, due > 400, world.ticks("a")]).toEqual([at(10), true, []]);
    return { world, due };
  }

  it("outlasts a restart, however long ago the tick was and even with no catch-up", async () => {
    const { world, due } = await waiting({ catchUp: { policy: "None" } });
    await world.downUntil(due - 20);
    expect(world.ticks("a")).toEqual([]);
    await world.until(due + 1);
    expect(delays(world)).toEqual([due - 10]);
  });

  it.each([
    [{ cron: { expression: "0 0 1 1 *" } }, [10], undefined],
    [{ disabled: true }, [], { ScheduleChanged: 1 }],
  ])("settles a waiting tick at the edit %j", async (schedule, ticks, skipped) => {
    const { world } = await waiting();
    world.patch(world.config("a"), { spec: { schedule } });
    await world.until(25);
    expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([ticks, skipped]);
  });
});

describe("excluded dates", () => {
  it("are days of the schedule's zone, skipped without alarm", async () => {
    const world = await scenario({ checked: false });
    // Noon in UTC is midnight there.
    const exclude = { dates: ["2030-06-17"] };
    world.create(ticking({ exclude }, { cron: "30 0 0/12 * * * *", timezone: "Pacific/Auckland" }));
    await world.until(40);
    await world.downUntil(DAY / 2 + 40);
    expect(world.status("a").nextScheduled).toBe(at(2 * DAY + 30));
    await world.downUntil(2 * DAY + 40);
    expect(world.ticks("a")).toEqual([30, DAY / 2 + 30, 2 * DAY + 30]);
    expect([world.status("a").skippedTicks, world.events()]).toEqual([{ Excluded: 2 }, []]);
  });

  it("do not use up the catch-up limit", async () => {
    const world = await scenario({ checked: false });
    const schedule = {
      exclude: { dates: ["2030-06-16", "2030-06-18"] },
      catchUp: { policy: "Latest", windowSeconds: 9 * DAY },
    };
    world.create(ticking(schedule, { cron: "10 0 12 * * * *" }));
    await world.until(5);
    await world.downUntil(3 * DAY + 60);
    expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([
      [2 * DAY + 10],
      { Missed: 1, Excluded: 2 },
    ]);
  });

  it("follow a calendar that is edited just before a tick", async () => {
    const world = await scenario();
    const holidays = world.create(calendar("holidays", "2030-01-01"));
    world.create(ticking({ exclude: { calendars: ["holidays"] } }));
    await world.until(19.9);
    world.patch(holidays, { data: { dates: "2030-06-15" } });
    await world.until(25);
    expect([world.ticks("a"), world.status("a").lastSkipped]).toMatchObject([
      [10],
      { time: at(20), reason: "Excluded" },
    ]);
  });

  it.each([
    [undefined, "no such ConfigMap"],
    ["", "holds no date"],
    ["2030-01-01\nChristmas", "line 2 is not a date"],
    ["forbidden", "may not get"],
  ])(
    "hold the ticks while the calendar is %j, and run them once it is mended",
    async (text, message) => {
      const world = await scenario();
      if (text !== undefined) world.create(calendar("holidays", text));
      if (text === "forbidden")
        world.inject(/^GET .*configmaps\/holidays/, refusal(403, "may not get"), Infinity);
      world.create(ticking({ exclude: { calendars: ["holidays"] } }));
      await world.until(25);
      expect([world.ticks("a"), world.status("a").skippedTicks]).toEqual([[], undefined]);
      expect(conditionOf(world, "Ready")).toMatchObject({
        status: "False",
        reason: "CalendarUnavailable",
        message: expect.stringContaining(message),
      });
      world.heal();
      world.delete(calendar("holidays", ""));
      world.create(calendar("holidays", "2030-01-01"));
      await world.until(29);
      expect([world.ticks("a"), conditionOf(world, "Ready").status]).toEqual([[10, 20], "True"]);
    },
  );

  it("warn once a calendar has run out, and go on", async () => {
    const world = await scenario({ startMs: NOON + (DAY / 2 - 30) * 1000 });
    const holidays = world.create(calendar("holidays", "2030-06-15"));
    world.create(ticking({ exclude: { calendars: ["holidays"] } }));
    world.create(
      jobConfig("b", { cron: "@yearly", schedule: { exclude: { dates: ["2020-01-01"] } } }),
    );
    await world.until(DAY / 2 - 5);
    expect(conditionOf(world, "CalendarExpired").status).toBe("False");
    await world.until(DAY / 2 + 15);
    expect([world.ticks("a"), conditionOf(world, "Ready").status]).toEqual([
      [DAY / 2, DAY / 2 + 10],
      "True",
    ]);
    expect(conditionOf(world, "CalendarExpired")).toMatchObject({
      status: "True",
      message: expect.stringContaining('"holidays" has no date after 2030-06-15'),
    });
    world.patch(holidays, { data: { dates: "2031-01-01" } });
    await world.advance(16);
    expect(conditionOf(world, "CalendarExpired").status).toBe("False");
    expect(world.status("b").conditions.map(({ type }: any) => type)).toEqual(["Ready", "Overdue"]);
  });

  it("are those that each schedule's own filter picks from a shared calendar", async () => {
    const world = await scenario();
    const event = "BEGIN:VEVENT\nSUMMARY:Working day\nDTSTART;VALUE=DATE:20300615\nEND:VEVENT";
    world.create(calendar("national", `BEGIN:VCALENDAR\n${event}\nEND:VCALENDAR`));
    const exclude = { calendars: ["national"] };
    world.create(ticking({ exclude: { ...exclude, events: { exceptSummaries: ["working"] } } }));
    world.create({ ...ticking({ exclude }), metadata: { namespace: "default", name: "b" } });
    await world.until(15);
    expect([world.ticks("a"), world.ticks("b")]).toEqual([[10], []]);
    expect(conditionOf(world, "CalendarExpired").message).toContain("correct that filter");
  });

  it("cannot come from another namespace's calendar", async () => {
    const world = await scenario();
    world.create(calendar("holidays", "2030-01-01", "other"));
    world.create(ticking({ exclude: { calendars: ["holidays"] } }));
    await world.until(15);
    expect(conditionOf(world, "Ready").reason).toBe("CalendarUnavailable");
  });
});

describe("stopAfter", () => {
  const resume = (world: any) =>
    world.patch(world.config("a"), {
      metadata: { annotations: { "tenpu.dev/resume": iso(world.time.nowMs()) } },
    });

  it("stops after so many runs, rests, and starts afresh when resumed", async () => {
    const world = await scenario({ settings: ttlZero });
    world.create(ticking({ stopAfter: { runs: 3 } }));
    await world.until(15);
    await world.downUntil(55);
    await world.until(60);
    world.writes.length = 0;
    await world.until(95);
    expect([world.ticks("a"), world.writes, world.config("a").metadata.generation]).toEqual([
      [10, 20, 30],
      [],
      1,
    ]);
    expect(world.status("a")).toMatchObject({
      state: "Stopped",
      stopAfter: { runs: 3, stoppedBy: "Runs" },
    });
    expect(world.status("a").nextScheduled).toBeUndefined();
    expect(conditionOf(world, "Stopped").message).toBe(
      "stopped after 3 runs; start it again with: tenpu resume a -n default",
    );
    resume(world);
    await world.until(200);
    expect(world.ticks("a")).toEqual([10, 20, 30, 100, 110, 120]);
    expect(world.status("a").skippedTicks).toEqual({ Stopped: 6 });
  });

  it("counts a run that a leader with a fast clock gave to a later tick", async () => {
    const world = await scenario({ checked: false });
    world.create(ticking({ stopAfter: { runs: 2 } }));
    const tick = String(Date.parse(at(40)) / 1000);
    const annotations = { "execution.furiko.io/schedule-time": tick };
    await world.downUntil(5, () =>
      world.create(job(`a.${tick}`, { configName: "a", type: "Scheduled" }, { annotations })),
    );
    await world.until(65);
    expect([world.ticks("a"), world.status("a").stopAfter]).toEqual([
      [40, 10],
      { runs: 2, stoppedBy: "Runs" },
    ]);
  });

  it("counts failures in a row, each once, across restarts and with no history", async () => {
    const world = await scenario({ settings: ttlZero });
    const behave = (how: string) =>
      world.patch(world.config("a"), { spec: { template: { spec: template([how, "1"]) } } });
    world.create(ticking({ stopAfter: { consecutiveFailures: 3 } }, { command: ["fail", "1"] }));
    await world.until(25);
    expect(world.status("a").stopAfter.consecutiveFailures).toBe(2);
    behave("succeed");
    await world.until(35);
    behave("fail");
    for (const seconds of [41.2, 51.5, 61.8]) {
      await world.until(seconds);
      await world.downUntil(seconds + 1);
    }
    await world.until(100);
    expect([world.ticks("a").at(-1), world.jobs()]).toEqual([60, []]);
    expect(world.status("a").stopAfter).toMatchObject({
      consecutiveFailures: 3,
      stoppedBy: "ConsecutiveFailures",
    });
    expect([conditionOf(world, "Ready").status, world.events()]).toEqual([
      "False",
      expect.arrayContaining(["ScheduleStopped"]),
    ]);
  });

  it("is not held up by a Job that hangs, and passes over kills and Jobs made by hand", async () => {
    const world = await scenario({ settings: ttlZero });
    world.create(ticking({ stopAfter: { consecutiveFailures: 2 } }, { command: ["hang"] }));
    await world.until(15);
    world.patch(world.config("a"), { spec: { template: { spec: template(["fail", "1"]) } } });
    world.create(job("by-hand", { configName: "a" }));
    await world.until(23);
    world.patch(world.jobs()[0], { spec: { killTimestamp: at(23) } });
    await world.until(29);
    expect([world.status("a").stopAfter.consecutiveFailures, world.jobs()]).toEqual([1, []]);
    await world.until(60);
    expect(world.ticks("a")).toEqual([10, 20, 30]);
  });

  it.each([{ runs: 2 }, null])(
    "goes on when the limit becomes %j, replaying nothing",
    async (stopAfter) => {
      const world = await scenario();
      world.create(ticking({ stopAfter: { runs: 1 } }));
      await world.until(45);
      world.patch(world.config("a"), { spec: { schedule: { stopAfter } } });
      await world.until(65);
      expect(world.ticks("a")).toEqual(stopAfter ? [10, 50] : [10, 50, 60]);
    },
  );
});
