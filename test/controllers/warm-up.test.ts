// Jobs that start ahead of their tick. The simulation's checker reads each of these histories too.
import { describe, expect, it } from "vitest";
import { evict } from "../simulation/kubelet.ts";
import {
  backfillPatch,
  backlog,
  calendar,
  job,
  jobConfig,
  notifier,
  template,
} from "../support/objects.ts";
import { at, NOON, refusal, scenario } from "../support/scenario.ts";

const TICK = `a.${NOON / 1000 + 60}`;
const EVERY_EVENT = ["Started", "Succeeded", "Failed", "Skipped"];

/** The first tick is at 60 s, and its window opens at 30 s. */
async function given({ schedule = {}, image = "tenpu", ...config }: any = {}, ...others: object[]) {
  const world = await scenario({ settings: { warmUp: { image } } });
  const warm = {
    cron: "* * * * *",
    policy: "Forbid",
    schedule: { warmUpSeconds: 30, ...schedule },
  };
  for (const each of [
    ...others,
    notifier("hook", { events: EVERY_EVENT }),
    jobConfig("a", { ...warm, ...config }),
  ])
    expect(world.create(each).code).toBeUndefined();
  await world.until(40);
  return Object.assign(world, {
    /** When each pod's work began, in seconds after noon. */
    begun: () =>
      [...world.work.values()].flatMap(({ beginMs }) => (beginMs ? (beginMs - NOON) / 1000 : [])),
    told: () =>
      world.received.filter(({ jobConfig }) => jobConfig === "a").map(({ event }) => event),
    edit: (spec: object) => world.patch(world.config("a"), { spec }),
    reasons: () =>
      world.status(TICK).tasks.map(({ status }: any) => status.reason ?? status.result),
  });
}

describe("a warm Job", () => {
  it("has its pod ahead, begins at the tick, and counts everything from there", async () => {
    const limits = { timeoutSeconds: 8, taskPendingTimeoutSeconds: 5 };
    const world = await given({
      template: template(["succeed", "5"], limits, { activeDeadlineSeconds: 10 }),
    });
    expect(world.pod(`${TICK}.1`).metadata.creationTimestamp).toBe(at(30));
    expect(world.status(TICK)).toMatchObject({
      phase: "WarmingUp",
      runningTasks: 0,
      condition: { waiting: { message: `its command is held until ${at(60)}` } },
    });
    expect(world.status("a")).toMatchObject({
      state: "WarmingUp",
      warmJob: TICK,
      active: 0,
      nextScheduled: at(60),
    });
    expect([world.status("a").lastExecuted, world.status(TICK).startTime, world.told()]).toEqual([
      undefined,
      undefined,
      [],
    ]);
    await world.until(70);
    expect([world.begun(), world.told()]).toEqual([[60], ["Started", "Succeeded"]]);
    expect(world.status(TICK)).toMatchObject({
      startTime: at(60),
      tasks: [{ runningTimestamp: at(60) }],
    });
    expect(world.status("a")).toMatchObject({
      lastScheduled: at(60),
      recentResults: [{ durationSeconds: 5 }],
    });
  });

  it("runs once and on time with no operator, and is recorded afterwards", async () => {
    const world = await given();
    await world.downUntil(80);
    await world.until(85);
    expect([world.begun(), world.ticks("a"), world.status("a").lastResult]).toEqual([
      [60],
      [60],
      "Success",
    ]);
  });

  it("is held until its jitter is over, in each index", async () => {
    const world = await given({
      schedule: { jitterSeconds: 25 },
      template: template(undefined, { parallelism: { withCount: 2 } }),
    });
    const due = (Date.parse(world.status("a").nextJitteredTime) - NOON) / 1000;
    await world.until(88);
    expect(due).toBeGreaterThan(60);
    expect([world.begun(), world.status(TICK).phase]).toEqual([[due, due], "Succeeded"]);
  });

  it("waits for a slot, and leaves the tick as it was if none comes", async () => {
    const [soon, never] = [
      await given({ command: ["succeed", "45"] }),
      await given({ command: ["succeed", "70"] }),
    ];
    for (const world of [soon, never]) await world.until(125);
    expect(soon.begun()).toEqual([60, 120]);
    expect(soon.created("pods")[1].metadata.creationTimestamp).toBe(at(105));
    expect([never.begun(), never.status("a").skippedTicks]).toEqual([
      [60],
      { ConcurrencyForbidden: 1 },
    ]);
  });

  it("is spread out in a crowd, over half of the window at most", async () => {
    const crowd = Array.from({ length: 40 }, (_, i) =>
      jobConfig(`c${i}`, { cron: "* * * * *", schedule: { warmUpSeconds: 2 } }),
    );
    const world = await given({ schedule: { disabled: true } }, ...crowd);
    await world.until(59.5);
    const times = world.history
      .filter(({ plural, type }) => plural === "pods" && type === "ADDED")
      .map(({ atMs }) => atMs - NOON);
    expect(times).toHaveLength(40);
    expect(times[0]).toBeGreaterThanOrEqual(58_000);
    expect(times.at(-1)! - times[0]!).toBeGreaterThan(700);
  });
});

describe("a withdrawal", () => {
  it.for<[string, (world: any) => unknown]>([
    ["disabled", (world) => world.edit({ schedule: { disabled: true } })],
    ["deleted", (world) => world.delete(world.config("a"))],
    [
      "deleted with its Jobs orphaned",
      (world) => world.delete(world.config("a"), { propagationPolicy: "Orphan" }),
    ],
    ["excluded", (world) => world.edit({ schedule: { exclude: { dates: ["2030-06-15"] } } })],
    [
      "excluded by its calendar",
      (world) => world.patch(calendar("holidays", ""), { data: { dates: "2030-06-15" } }),
    ],
  ])("leaves no trace when it is %s", async ([how, act]) => {
    const world = await given(
      { schedule: { exclude: { calendars: ["holidays"] } } },
      calendar("holidays", "2040-01-01"),
    );
    await world.until(55);
    act(world);
    await world.until(70);
    expect([world.begun(), world.jobs(), world.pods(), world.told(), world.events()]).toEqual([
      [],
      [],
      [],
      [],
      [],
    ]);
    expect(world.config("a")?.status.lastResult).toBeUndefined();
    expect(world.config("a")?.status.skippedTicks).toEqual(
      how.startsWith("excluded") ? { Excluded: 1 } : undefined,
    );
  });

  it("lets an edit reach the tick, warm again", async () => {
    const world = await given();
    world.edit({ template: { spec: template(["fail", "1"]) } });
    await world.until(70);
    expect([world.begun(), world.ticks("a"), world.told()]).toEqual([
      [60],
      [60, 60],
      ["Started", "Failed"],
    ]);
  });

  it("is too late in the last two seconds, and while no operator runs", async () => {
    const [late, unseen] = [await given(), await given()];
    await late.until(58.5);
    late.edit({ schedule: { disabled: true } });
    await unseen.downUntil(70, () => unseen.edit({ schedule: { disabled: true } }));
    for (const world of [late, unseen]) {
      await world.until(80);
      expect([world.begun(), world.status("a").lastScheduled, world.status(TICK).phase]).toEqual([
        [60],
        at(60),
        "Succeeded",
      ]);
    }
  });

  it("comes to nothing if the leader dies before it has deleted the pod", async () => {
    const world = await given();
    world.inject(/^DELETE .*pods/, refusal(500), Infinity);
    world.edit({ template: { spec: template(["fail", "1"]) } });
    await world.until(45);
    await world.downUntil(70, () => world.heal());
    await world.until(90);
    expect([world.begun(), world.ticks("a"), world.status(TICK).phase]).toEqual([
      [60],
      [60],
      "Succeeded",
    ]);
  });

  it("ends in a kill if the node does not answer, so that later ticks are dealt with", async () => {
    const world = await given({ policy: "Allow", command: ["deaf", "999"] });
    world.edit({ template: { spec: template() } });
    await world.until(125);
    expect([world.status(TICK).phase, world.ticks("a")]).toEqual(["Killing", [60, 120]]);
  });
});

describe("another Job in the window", () => {
  it.for(["Forbid", "Enqueue", "Replace"])(
    "gets the slot under %s, and the tick is decided afresh",
    async (policy) => {
      const world = await given({ policy, command: ["succeed", "25"] });
      expect(world.create(job("manual", { configName: "a" })).code).toBeUndefined();
      await world.until(42);
      expect(world.phases()).toEqual({ manual: "Running" });
      await world.until(88);
      const outcomes: any = {
        Forbid: ["Succeeded", undefined],
        Enqueue: ["Succeeded", "Running"],
        Replace: ["Killed", "Succeeded"],
      };
      expect([world.phases().manual, world.phases()[TICK]]).toEqual(outcomes[policy]);
    },
  );

  it("leaves the warm one alone where there is room for both", async () => {
    const world = await given({ maxConcurrency: 2 });
    world.create(job("manual", { configName: "a" }));
    await world.until(65);
    expect([world.ticks("a"), world.begun()[0]]).toEqual([[60], 60]);
  });

  it("can be a backlog's, which does not count the warm Job as its own", async () => {
    const world = await given({
      policy: "Allow",
      scale: { triggers: [backlog("q")], pollingInterval: 5 },
    });
    world.backlogs.q = 1;
    await world.until(50);
    expect(world.jobs().map(({ spec }) => spec.type)).toContain("Triggered");
  });

  it("can be a tick of its group, or a backfill's", async () => {
    const group = { name: "g" };
    const world = await given(
      { group },
      jobConfig("b", { cron: "45 * * * * * *", policy: "Forbid", maxQueued: 0, group }),
    );
    await world.until(50);
    world.patch(
      world.config("a"),
      backfillPatch(world.config("a"), "b1", { from: at(0), to: at(0) }),
    );
    await world.until(65);
    expect(world.begun().map(Math.floor)).toEqual([45, 50, 60]);
    expect(world.begun()[2]).toBe(60);
  });
});

describe("a warm-up that goes wrong", () => {
  it("costs no attempt when its pod is evicted, and the next pod is warm too", async () => {
    const world = await given({
      template: template(undefined, { maxAttempts: 1, retryDelaySeconds: 600 }),
    });
    evict(world, world.pod(`${TICK}.1`));
    await world.until(65);
    expect([world.begun(), world.reasons(), world.told()]).toEqual([
      [60],
      ["WarmUpStopped", "Succeeded"],
      ["Started", "Succeeded"],
    ]);
  });

  it("counts an eviction after the tick as usual, though no operator saw the tick", async () => {
    const world = await given({ command: ["succeed", "20"] });
    await world.downUntil(70, async () => {
      await world.until(62);
      evict(world, world.pod(`${TICK}.1`));
    });
    await world.until(80);
    expect([world.begun(), world.status(TICK).phase]).toEqual([[60], "Failed"]);
  });

  it.for(["missing", "broken", ""])(
    "runs the tick unwarmed if the hold's image is %j",
    async (image) => {
      const world = await given({ image });
      await world.until(65);
      expect(world.begun()).toEqual([expect.closeTo(60.1, 1)]);
      expect(world.status(TICK).phase).toBe("Succeeded");
      expect(world.created("pods").at(-1).spec.initContainers).toBeUndefined();
    },
  );

  it.for([403, 422])(
    "runs the tick unwarmed if the warm pod or Job is refused with %i",
    async (status) => {
      for (const pattern of [/pods/, /jobs/]) {
        const world = await given({
          schedule: { warmUpSeconds: 15 },
          template: template(undefined, { taskPendingTimeoutSeconds: 5 }),
        });
        world.fateOf = ({ method, path, body }) =>
          method === "POST" && pattern.test(path) && body?.includes("held-until")
            ? refusal(status)
            : undefined;
        await world.until(65);
        expect([world.begun(), world.status(TICK).phase]).toEqual([
          [expect.closeTo(60.1, 1)],
          "Succeeded",
        ]);
      }
    },
  );

  it("counts an unwarmed pod's pending timeout from the tick, by a clock that runs ahead", async () => {
    const world = await scenario({ settings: { warmUp: { image: "missing" } }, skewMs: 10_000 });
    const slow = template(["pend"], { taskPendingTimeoutSeconds: 8 });
    world.create(
      jobConfig("a", { cron: "* * * * *", schedule: { warmUpSeconds: 30 }, template: slow }),
    );
    await world.until(40);
    world.leader!.clock.offsetMs = 10_000;
    await world.until(56);
    expect(world.status(TICK).tasks.at(-1).status.state).toBe("Starting");
    await world.until(60);
    expect(world.status(TICK).tasks.at(-1).deletedStatus.reason).toBe("PendingTimeout");
  });

  it.for([
    ["disabled", (world: any) => world.edit({ schedule: { disabled: true } })],
    ["edited", (world: any) => world.edit({ template: { spec: template() } })],
  ] as const)("does not blame others for deleting its pod when it is %s", async ([, change]) => {
    const world = await given({ command: ["deaf"] });
    change(world);
    await world.until(45);
    expect(world.status(TICK).tasks[0].status).toMatchObject({
      state: "Killing",
      message: "Tenpu deleted the pod to withdraw its warm-up",
    });
  });

  it("says so when something else has deleted its pod", async () => {
    const world = await given({ command: ["deaf"] });
    world.delete(world.pod(`${TICK}.1`));
    await world.until(45);
    expect(world.status(TICK).tasks[0].status.message).toMatch(/^something else deleted the pod/);
  });

  it("loses no tick of a schedule that was edited while a withdrawal hung, with no webhook", async () => {
    const world = await scenario({ settings: { warmUp: { image: "tenpu" } }, webhook: false });
    const schedule = { warmUpSeconds: 30 };
    world.create(jobConfig("a", { cron: "* * * * *", schedule, command: ["deaf"] }));
    const edit = (spec: object) => world.patch(world.config("a"), { spec });
    await world.until(50);
    edit({ template: { spec: template() } });
    await world.until(62);
    edit({ schedule: { cron: { expression: "5 * * * * * *" } } });
    await world.until(70);
    expect(world.status(TICK).condition.waiting.reason).toBe("Withdrawing");
    await world.until(110);
    expect(world.status(`a.${NOON / 1000 + 65}`).phase).toBe("Succeeded");
  });

  it.for([{ dates: ["2030-06-15"] }, { calendars: ["holidays"] }])(
    "is not made for an excluded date of a schedule that is enabled in the window: %j",
    async (exclude) => {
      const world = await given(
        { schedule: { disabled: true, exclude } },
        calendar("holidays", "2030-06-15"),
      );
      await world.until(58.5);
      world.edit({ schedule: { disabled: false } });
      await world.until(65);
      expect(world.created("jobs")).toEqual([]);
    },
  );

  it("uses up its tick if somebody kills it", async () => {
    const world = await given();
    world.patch(world.job(TICK), { spec: { killTimestamp: at(40) } });
    await world.until(70);
    expect([world.begun(), world.ticks("a"), world.status(TICK).phase]).toEqual([
      [],
      [60],
      "Killed",
    ]);
    expect(world.status("a")).toMatchObject({ lastScheduled: at(60), lastExecuted: at(40) });
  });
});
