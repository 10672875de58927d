// One Job after another. The simulation's checker reads each of these histories too.
import { describe, expect, it } from "vitest";
import { backfillPatch, G, job, jobConfig, notifier, rerun, template } from "../support/objects.ts";
import { at, NOON, refusal, scenario } from "../support/scenario.ts";

const MINUTELY = "* * * * *";
const NO_TTL = { jobs: { defaultTTLSecondsAfterFinished: 0, keepLatestFailedSeconds: 0 } };
const DIAMOND = {
  left: { after: ["extract"] },
  right: { after: ["extract"], command: ["succeed", "3"] },
  load: { after: ["left", "right"] },
};

async function given(configs: Record<string, any>, options: object = {}) {
  const world = await scenario(options);
  for (const [name, each] of Object.entries({ extract: { cron: MINUTELY }, ...configs }))
    expect(world.create(jobConfig(name, each)).kind).toBe("JobConfig");
  await world.until(2);
  const jobsOf = (name: string) =>
    world.created("jobs").filter(({ metadata }) => metadata.ownerReferences?.[0].name === name);
  return Object.assign(world, {
    jobsOf,
    /** The scheduled times of its Jobs, in seconds after noon. */
    times: (name: string) =>
      jobsOf(name).map(({ metadata }) => metadata.annotations[`${G}schedule-time`] - NOON / 1000),
    runs: (name: string) => world.status(name).after.runs,
    ready: (name: string) => world.status(name).conditions[0],
    edit: (name: string, spec: object) => world.patch(world.config(name), { spec }),
    backfill: (name: string, id: string, from: number, to: number, rest = {}) =>
      world.patch(
        world.config(name),
        backfillPatch(world.config(name), id, { from: at(from), to: at(to), ...rest }),
      ),
    runFor: (configName: string, name: string, seconds: number) =>
      world.create(
        job(
          name,
          { configName },
          { annotations: { [`${G}schedule-time`]: String(NOON / 1000 + seconds) } },
        ),
      ),
  });
}

describe("one upstream", () => {
  it("starts a Job under its scheduled time, two writes after its end", async () => {
    const world = await given({ load: { after: ["extract"] } });
    await world.until(130);
    expect(world.podNames()).toEqual(
      [60, 120].flatMap((s) => ["extract", "load"].map((name) => `${name}.${NOON / 1000 + s}.1`)),
    );
    const ended = world.history.findIndex(
      ({ object }) => object.kind === "Job" && object.status?.phase === "Succeeded",
    );
    expect(
      world.history.slice(ended + 1, ended + 3).map(({ plural, type }) => `${type} ${plural}`),
    ).toEqual(["ADDED jobs", "ADDED pods"]);
    expect(world.jobsOf("load")[0].spec.type).toBe("After");
    expect(world.status("load")).toMatchObject({ lastScheduled: at(120), lastResult: "Success" });
  });

  it.for([
    ["succeed", ["success", "any"]],
    ["fail", ["failure", "any"]],
    ["hang", ["any"]],
  ] as const)("starts those that ask for its result: %s", async ([behaviour, started]) => {
    const results = { success: "Succeeded", failure: "Failed", any: "Any" };
    const followers = Object.entries(results).map(([name, result]) => [
      name,
      { after: [{ jobConfig: "extract", result }] },
    ]);
    const world = await given({
      extract: { command: [behaviour, behaviour === "hang" ? "999" : "1"] },
      ...Object.fromEntries(followers),
    });
    world.create(job("once", { configName: "extract", killTimestamp: at(10) }));
    await world.until(60);
    expect(Object.keys(results).filter((name) => world.jobsOf(name).length === 1)).toEqual(started);
    expect(world.status("success").skippedTicks).toEqual(
      behaviour === "succeed" ? undefined : { UpstreamFailed: 1 },
    );
    expect(world.status("failure").skippedTicks).toBeUndefined();
  });

  it("passes the same gate as a tick", async () => {
    const slow = (policy: string) => ({ after: ["extract"], policy, command: ["succeed", "70"] });
    const world = await given({
      forbid: slow("Forbid"),
      enqueue: slow("Enqueue"),
      replace: slow("Replace"),
      impatient: slow("Enqueue"),
    });
    world.edit("impatient", { concurrency: { maxWaitSeconds: 3 } });
    await world.until(128);
    const phases = (name: string) =>
      world.jobsOf(name).map(({ metadata }) => world.status(metadata.name).phase);
    expect(phases("forbid")).toEqual(["Running"]);
    expect(world.status("forbid").lastSkipped).toMatchObject({
      time: at(120),
      reason: "ConcurrencyForbidden",
    });
    expect(phases("enqueue")).toEqual(["Running", "Queued"]);
    expect(phases("replace")[0]).toMatch(/Kill/);
    expect(phases("impatient")).toEqual(["Running", "AdmissionError"]);
  });

  it("starts nothing for Jobs that ended before, but does for one that was running", async () => {
    const world = await given({
      extract: { cron: MINUTELY, command: ["succeed", "5"] },
      edited: {},
    });
    await world.until(122);
    world.create(jobConfig("created", { after: ["extract"] }));
    world.edit("edited", { after: [{ jobConfig: "extract" }] });
    await world.until(140);
    expect([world.times("created"), world.times("edited")]).toEqual([[120], [120]]);
  });

  it("follows a rerun, unless it is alone", async () => {
    const world = await given({ load: { after: ["extract"] } });
    await world.until(65);
    world.create(rerun("again", world.jobsOf("extract")[0]));
    world.create(rerun("alone", world.jobsOf("extract")[0], { "tenpu.dev/alone": "true" }));
    world.backfill("extract", "b1", -120, -60, { alone: true });
    await world.until(90);
    expect(world.jobsOf("extract")).toHaveLength(5);
    expect(world.times("load")).toEqual([60, 60]);
  });

  it("holds across an outage with a TTL of 0, and for a follower that was created during it", async () => {
    const world = await given(
      { extract: { cron: MINUTELY, command: ["succeed", "9"] }, load: { after: ["extract"] } },
      { settings: NO_TTL },
    );
    await world.until(62);
    await world.downUntil(100, () => world.create(jobConfig("late", { after: ["extract"] })));
    await world.until(115);
    expect([world.times("load"), world.times("late"), world.jobs()]).toEqual([[60], [60], []]);
  });

  it("is neither lost nor doubled when its record cannot be stored and the leader dies", async () => {
    const world = await given({ load: { after: ["extract"] } }, { settings: NO_TTL });
    world.inject(/^PUT .*jobconfigs\/load\/status/, refusal(500), Infinity);
    await world.until(90);
    expect(world.jobs()).toHaveLength(2);
    world.replicas[0]!.crash();
    world.heal();
    world.start();
    await world.until(118);
    expect([world.times("load"), world.jobs()]).toEqual([[60], []]);
    expect(world.runs("load")).toMatchObject([
      { state: "Started", job: `load.${NOON / 1000 + 60}` },
    ]);
  });

  it("is not doubled when a new leader stores its Job's result before it can store the run", async () => {
    const world = await given({ other: {}, load: { after: ["extract"] } }, { settings: NO_TTL });
    world.inject(/^PUT .*jobconfigs\/load\/status/, refusal(500), Infinity);
    await world.until(70);
    world.replicas[0]!.crash();
    world.heal();
    // A new upstream makes the leader read the JobConfig before it takes in any end.
    world.edit("load", { after: [{ jobConfig: "extract" }, { jobConfig: "other" }] });
    world.inject(/^GET .*jobconfigs\/load$/, refusal(500), Infinity);
    world.start();
    await world.until(100);
    expect(world.status("load").lastResult).toBe("Success");
    expect(world.jobs()).toHaveLength(2);
    world.edit("load", { after: [{ jobConfig: "extract" }] });
    world.heal();
    await world.until(118);
    expect([world.times("load"), world.jobs()]).toEqual([[60], []]);
  });

  it("keeps a run whose Job is refused, says so, and lets the upstream Job go", async () => {
    const world = await given({ load: { after: ["extract"] } }, { settings: NO_TTL });
    await world.until(60.5);
    world.inject(/^POST .*\/jobs/, refusal(403, "exceeded quota"), Infinity);
    await world.until(80);
    expect(world.ready("load")).toMatchObject({ status: "False", reason: "CreateFailed" });
    expect([world.runs("load")[0].state, world.jobs()]).toEqual(["Pending", []]);
    expect(world.writes.filter(({ path }) => /\/jobs(\?|$)/.test(path)).length).toBeLessThan(20);
    world.heal();
    await world.until(115);
    expect([world.times("load"), world.ready("load").status]).toEqual([[60], "True"]);
  });

  it("hands on options of the same name, defaults too, in the follower's own format", async () => {
    const options = (formats: any) => [
      { name: "region", type: "String", string: { default: formats.region } },
      { name: "dry", type: "Bool", bool: { default: formats.dry, format: formats.bool } },
      { name: "day", type: "Date", date: { format: formats.day } },
      { name: "parts", type: "Multi", multi: { values: ["a", "b"], delimiter: formats.delimiter } },
      { name: formats.own, type: "String", string: { default: "own" } },
    ];
    const world = await given({
      extract: {
        options: options({ region: "eu", dry: true, day: "YYYY", delimiter: ",", own: "theirs" }),
      },
      load: {
        after: ["extract"],
        options: options({
          region: "us",
          bool: "YesNo",
          day: "D MMM",
          delimiter: "+",
          own: "ours",
        }),
      },
      strict: {
        after: ["extract"],
        options: [{ name: "region", type: "Select", select: { values: ["us"] } }],
      },
    });
    world.create(
      job("once", {
        configName: "extract",
        optionValues: '{"day": "2030-03-04", "parts": ["a", "b"]}',
      }),
    );
    await world.until(10);
    const texts = Object.entries(world.jobsOf("load")[0].spec.substitutions).filter(([name]) =>
      name.startsWith("option."),
    );
    expect(Object.fromEntries(texts)).toEqual({
      "option.region": "eu",
      "option.dry": "yes",
      "option.day": "4 Mar",
      "option.parts": "a+b",
      "option.ours": "own",
    });
    expect(world.status("strict").lastSkipped).toMatchObject({
      reason: "InvalidSpec",
      message: expect.stringContaining('region: "eu" is not one of the values'),
    });
  });

  it("tells a Notifier of a skip and of the rerun that makes it up, and can be Overdue", async () => {
    const world = await given({
      extract: { cron: MINUTELY, command: ["fail", "1"] },
      load: { after: ["extract"] },
    });
    world.edit("load", { expect: { successEverySeconds: 70 } });
    world.create(notifier("hook", { events: ["Skipped", "Overdue", "Recovered"] }));
    await world.until(80);
    world.edit("extract", { template: { spec: template() } });
    world.create(rerun("again", world.jobsOf("extract")[0]));
    await world.until(100);
    const told = world.received.filter((each) => each.jobConfig === "load");
    expect(told.map(({ event, reason }) => `${event} ${reason}`)).toEqual([
      "Skipped UpstreamFailed",
      "Overdue NoSuccess",
      "Recovered Success",
    ]);
  });
});

describe("several upstreams", () => {
  it("start it once for each run at the top, and once for a rerun of one side", async () => {
    const world = await given(DIAMOND, { settings: NO_TTL });
    await world.until(75);
    expect([world.times("load"), world.jobs()]).toEqual([[60], []]);
    world.create(rerun("top", world.jobsOf("extract")[0]));
    await world.until(90);
    expect(world.times("load")).toEqual([60, 60]);
    world.create(rerun("side", world.jobsOf("left")[0]));
    await world.until(105);
    expect(["left", "right", "load"].map((name) => world.times(name).length)).toEqual([3, 2, 3]);
  });

  it("wait for the long side of an uneven diamond, though it has an older result", async () => {
    const world = await given({
      a: { after: ["extract"] },
      b: { after: ["a"] },
      load: { after: ["extract", "b"] },
    });
    await world.until(75);
    world.create(rerun("top", world.jobsOf("extract")[0]));
    await world.until(90);
    expect(world.times("load")).toEqual([60, 60]);
    expect(world.runs("load")[0].upstreamJobs.map(({ name }: any) => name)).toEqual([
      "top",
      world.jobsOf("b")[1].metadata.name,
    ]);
  });

  it("record one skip for a failure, and run once the failed side is rerun", async () => {
    const world = await given(
      { ...DIAMOND, left: { after: ["extract"], command: ["fail", "1"] } },
      { settings: NO_TTL },
    );
    await world.until(75);
    expect([world.times("load"), world.status("load").skippedTicks]).toEqual([
      [],
      { UpstreamFailed: 1 },
    ]);
    world.edit("left", { template: { spec: template() } });
    world.create(rerun("again", world.jobsOf("left")[0]));
    await world.until(90);
    expect(world.times("load")).toEqual([60]);
  });

  it("do not wait for a side that was skipped further up", async () => {
    const world = await given({
      a: { after: ["extract"], command: ["fail", "2"] },
      b: { after: ["a"] },
      c: { after: ["b"] },
      load: { after: ["extract", "c"] },
    });
    await world.until(70);
    expect(world.runs("load")).toMatchObject([
      { state: "Skipped", reason: "UpstreamMissing", message: '"b" has no Job for that time' },
    ]);
  });

  it("give up after maxWaitSeconds, and a later partner starts nothing", async () => {
    const world = await given({
      extract: {},
      other: {},
      load: { after: ["extract", { jobConfig: "other", maxWaitSeconds: 20 }] },
    });
    world.runFor("extract", "first", -600);
    await world.until(15);
    expect(world.runs("load")).toMatchObject([
      { state: "Waiting", waitingFor: ["other"], waitUntil: at(23) },
    ]);
    await world.until(30);
    expect(world.status("load").lastSkipped).toMatchObject({
      time: at(-600),
      reason: "UpstreamMissing",
    });
    world.runFor("other", "late", -600);
    await world.until(40);
    expect(world.times("load")).toEqual([]);
  });

  it("keep 100 waiting, and record the earliest beyond that as skipped", async () => {
    const world = await given(
      {
        extract: { cron: MINUTELY, schedule: { disabled: true } },
        other: {},
        load: { after: ["extract", "other"] },
      },
      { settings: NO_TTL },
    );
    world.backfill("extract", "b1", -103 * 60, -60, { parallel: 20 });
    await world.until(40);
    expect(world.runs("load").filter(({ state }: any) => state === "Waiting")).toHaveLength(100);
    expect(world.status("load").skippedTicks).toEqual({ UpstreamMissing: 3 });
    for (const minutes of [103, 102, 101, 100])
      world.runFor("other", `late-${minutes}`, -60 * minutes);
    await world.until(50);
    expect(world.times("load")).toEqual([-6000]);
  });

  it("count a partner that ended in time while no operator ran", async () => {
    const world = await given({
      extract: {},
      other: { command: ["succeed", "9"] },
      load: { after: ["extract", { jobConfig: "other", maxWaitSeconds: 20 }] },
    });
    for (const name of ["extract", "other"]) world.runFor(name, name, -600);
    await world.until(6);
    await world.downUntil(100);
    expect([world.times("load"), world.status("load").skippedTicks]).toEqual([[-600], undefined]);
  });

  it("pass quietly over the ticks that only one of them has", async () => {
    const world = await given({
      often: { cron: "0/20 * * * * * *" },
      load: { after: ["extract", "often"] },
    });
    await world.until(130);
    expect([world.times("load"), world.status("load").skippedTicks, world.events()]).toEqual([
      [60, 120],
      { NoMatchingTick: 4 },
      [],
    ]);
  });
});

describe("a backfill", () => {
  const STEPS = ["extract", "left", "right", "load"];
  const forbidding = Object.fromEntries(
    Object.entries(DIAMOND).map(([name, each]) => [name, { ...each, policy: "Forbid" }]),
  );
  const resting = { cron: MINUTELY, policy: "Forbid", schedule: { disabled: true } };

  it("runs each step once for each tick, in order, under Forbid, and again the second time", async () => {
    const world = await given({ extract: resting, ...forbidding }, { settings: NO_TTL });
    const ticks = [-420, -360, -300, -240, -180, -120, -60];
    world.backfill("extract", "b1", -420, -60);
    await world.until(9);
    world.replicas[0]!.crash();
    world.start();
    await world.until(70);
    for (const name of STEPS) expect(world.times(name), name).toEqual(ticks);
    world.backfill("extract", "b2", -420, -60);
    await world.until(120);
    for (const name of STEPS) expect(world.times(name), name).toEqual([...ticks, ...ticks]);
  });

  it("is held back by a slow follower, which loses nothing and still gets tonight's run first", async () => {
    const world = await given(
      {
        extract: { cron: MINUTELY, command: ["succeed", "0.1"] },
        load: { after: ["extract"], policy: "Forbid", command: ["succeed", "2"] },
      },
      { settings: NO_TTL },
    );
    world.backfill("extract", "b1", -110 * 60, -60, { parallel: 5 });
    await world.until(66);
    expect(world.status("extract").backfills[0].remaining).toBeGreaterThan(20);
    expect(world.times("load")).toContain(60);
    await world.until(290);
    expect(world.times("load").filter((s) => s < 0)).toEqual(
      Array.from({ length: 110 }, (_, i) => (i - 110) * 60),
    );
    expect(world.status("load").skippedTicks).toBeUndefined();
  });
});

describe("mistakes", () => {
  it("are refused where one JobConfig shows them", async () => {
    const world = await given({});
    const refused = (each: object) => world.create(jobConfig("load", each)).message;
    expect(refused({ after: ["extract"], cron: MINUTELY })).toContain(
      "spec.after: cannot be set beside schedule",
    );
    expect(refused({ after: ["load"] })).toContain(
      "spec.after[0].jobConfig: is the JobConfig itself",
    );
    expect(refused({ after: ["extract", "extract"] })).toContain(
      "spec.after[1].jobConfig: is named twice",
    );
    expect(refused({ after: ["other/extract"] })).toContain(
      "must name a JobConfig of this namespace",
    );
  });

  it("name a missing upstream until it exists, which one in another namespace does not", async () => {
    const world = await given({
      load: { after: ["later"] },
      elsewhere: { after: ["extract"], namespace: "other" },
    });
    expect(world.ready("load")).toMatchObject({ status: "False", reason: "UpstreamNotFound" });
    world.create(jobConfig("later", { cron: MINUTELY }));
    await world.until(70);
    expect([world.ready("load").status, world.times("load"), world.times("elsewhere")]).toEqual([
      "True",
      [60],
      [],
    ]);
  });

  it("name a cycle, and do not run round it", async () => {
    const world = await given({ a: { after: ["c"] }, b: { after: ["a"] }, c: { after: ["b"] } });
    world.create(job("once", { configName: "a" }));
    await world.until(20);
    expect(world.ready("a")).toMatchObject({
      reason: "UpstreamCycle",
      message: expect.stringContaining("a follows c follows b follows a"),
    });
    expect(world.created("jobs")).toHaveLength(1);
    world.edit("a", { after: null });
    await world.until(22);
    expect(["a", "b", "c"].map((name) => world.ready(name).status)).toEqual([
      "True",
      "True",
      "True",
    ]);
    expect(world.status("a").after).toBeUndefined();
  });

  it.for([
    [{ cron: "0 2 * * *" }, { cron: "0 3 * * *" }, "SchedulesNeverCoincide"],
    [
      { cron: "0 2 * * *" },
      { cron: "0 2 * * *", timezone: "Asia/Tokyo" },
      "SchedulesNeverCoincide",
    ],
    [{ cron: "0 2 * * 1" }, { cron: "0 2 * * 2" }, "SchedulesNeverCoincide"],
    [{ cron: "0 2 * * *" }, { cron: "0 11 * * *", timezone: "Asia/Tokyo" }, "Valid"],
    [{ cron: "0 2 * * 1" }, { cron: "0 2 29 2 *" }, "Valid"],
    [{ cron: "0 2 * * *" }, {}, "Valid"],
  ] as const)("judge the schedules %j and %j as %s", async ([extract, other, reason]) => {
    const world = await given({
      extract,
      other,
      middle: { after: ["other"] },
      load: { after: ["extract", "middle"] },
    });
    expect(world.ready("load").reason).toBe(reason);
  });
});
