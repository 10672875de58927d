// G11, and what a Notifier is told.
import { describe, expect, it } from "vitest";
import { NOTIFIERS } from "../../src/api/notifier.ts";
import { job, jobConfig, notifier, template } from "../support/objects.ts";
import { at, refusal, scenario } from "../support/scenario.ts";

const MINUTELY = "0 * * * * * *";
const DOWN = { kind: "retry", message: "status 503" } as const;

async function notified(spec: object = {}, config: object = {}, options: object = {}) {
  const world = await scenario(options);
  world.create(notifier("n", spec));
  world.create(jobConfig("a", { command: ["fail", "1"], ...config }));
  let runs = 0;
  return Object.assign(world, {
    run: (configName = "a") => world.create(job(`run-${++runs}`, { configName })),
    runWith: (command: string[]) =>
      world.patch(world.config("a"), { spec: { template: { spec: template(command) } } }),
    told: () => world.received.map(({ event }) => event),
    notifier: (): any => world.store.get(NOTIFIERS, { namespace: "default", name: "n" }),
  });
}

describe("a Notifier", () => {
  it("tells of a schedule that keeps failing once, then reminds with a count, then of its recovery", async () => {
    const world = await notified({ repeatIntervalSeconds: 300 }, { cron: MINUTELY });
    await world.until(450);
    world.runWith(["succeed", "1"]);
    await world.until(900);
    expect(world.received).toMatchObject([
      {
        event: "Failed",
        namespace: "default",
        jobConfig: "a",
        job: "a.1907755260",
        scheduledTime: at(60),
        reason: "Error",
        message: `Job "a.1907755260", scheduled for ${at(60)}, failed: a container ended with exit code 1`,
        command: "tenpu logs a.1907755260 -n default",
      },
      { event: "Failed", count: 5, since: at(61) },
      {
        event: "Recovered",
        resolves: ["Failed"],
        message: expect.stringContaining("after 7 failures"),
      },
    ]);
    expect(world.status("a").notifications).toBeUndefined();
    expect(world.notifier().status).toMatchObject({
      backlog: 0,
      dropped: 0,
      lastDeliveryTime: at(481),
    });
  });

  it("does not remind of a single failure", async () => {
    const world = await notified({ repeatIntervalSeconds: 60 });
    world.run();
    await world.until(600);
    expect(world.told()).toEqual(["Failed"]);
  });

  it.each([
    ["OOMKilled", "ran out of memory", template(["oom", "1"])],
    ["Evicted", "was evicted", template(["evicted", "1"])],
    ["EvictionByEvictionAPI", "was evicted", template(["drained", "1"])],
    ["Timeout", "ran past its timeoutSeconds", template(["hang"], { timeoutSeconds: 2 })],
    ["PendingTimeout", "did not start", template(["pend"], { taskPendingTimeoutSeconds: 2 })],
  ])("names the cause %s", async (reason, words, given) => {
    const world = await notified({}, { template: given });
    world.run();
    await world.until(60);
    expect(world.received).toMatchObject([{ reason, message: expect.stringContaining(words) }]);
  });

  it("passes on neither a container's last words nor a refusal that quotes the pod", async () => {
    const world = await notified({ type: "ping", events: ["Failed"] }, { command: ["manual"] });
    world.run();
    await world.until(2);
    const terminated = { exitCode: 3, reason: "Error", message: "hunter2", finishedAt: at(2) };
    const containerStatuses = [{ name: "main", state: { terminated } }];
    world.setStatus(world.pod("run-1.1"), { phase: "Failed", containerStatuses });
    world.inject(/^POST .*pods/, refusal(422, 'Invalid value: "hunter2"'));
    world.run();
    await world.until(10);
    expect(world.received.map(({ reason }) => reason).sort()).toEqual(["AdmissionError", "Error"]);
    expect(JSON.stringify(world.jobs()).match(/hunter2/g)?.length).toBeGreaterThan(2);
    expect(JSON.stringify(world.received)).toMatch(/^(?!.*hunter2).*exit code 3/);
  });

  it("says nothing of a kill", async () => {
    const world = await notified({}, { command: ["hang"] });
    world.run();
    await world.until(3);
    world.patch(world.job("run-1"), { spec: { killTimestamp: at(3) } });
    await world.until(60);
    expect([world.phases(), world.told()]).toEqual([{ "run-1": "Killed" }, []]);
  });

  it("hears only of the JobConfigs that it selects, in its own namespace", async () => {
    const matchExpressions = [{ key: "tier", operator: "NotIn", values: ["test"] }];
    const world = await notified({ selector: { matchLabels: { team: "pay" }, matchExpressions } });
    const all = [
      ["yes", "default", { team: "pay" }],
      ["tier", "default", { team: "pay", tier: "test" }],
      ["team", "default", { team: "etl" }],
      ["far", "other", { team: "pay" }],
    ] as const;
    for (const [name, namespace, labels] of all) {
      const config = jobConfig(name, { namespace, cron: MINUTELY, command: ["fail", "1"] });
      world.create({ ...config, metadata: { ...config.metadata, labels } });
    }
    await world.until(70);
    expect(world.received.map(({ jobConfig: name }) => name)).toEqual(["yes"]);
  });

  it("tells of a Job that hangs under Forbid, and of one recovery from all that it caused", async () => {
    const events = ["Slow", "Overdue", "Skipped", "Recovered"];
    const config = { cron: MINUTELY, policy: "Forbid", command: ["succeed", "400"] };
    const world = await notified({ events }, config);
    world.patch(world.config("a"), {
      spec: { expect: { durationSeconds: 100, successEverySeconds: 300 } },
    });
    await world.until(100);
    world.runWith(["succeed", "1"]);
    await world.until(600);
    expect(world.told()).toEqual(["Skipped", "Slow", "Overdue", "Recovered"]);
    expect(world.received.at(-1)!.resolves).toEqual(["Skipped", "Slow", "Overdue"]);
  });

  it("tells of a JobConfig that is blocked or has stopped", async () => {
    const world = await notified(
      {},
      { cron: MINUTELY, schedule: { stopAfter: { consecutiveFailures: 2 } } },
    );
    world.create(
      jobConfig("b", { cron: MINUTELY, schedule: { exclude: { calendars: ["none"] } } }),
    );
    await world.until(200);
    expect(
      world.received.map(({ event, jobConfig: name, reason }) => [event, name, reason]),
    ).toEqual([
      ["Blocked", "b", "CalendarUnavailable"],
      ["Failed", "a", "Error"],
      ["Stopped", "a", "ConsecutiveFailures"],
    ]);
  });

  it("gives a chat channel a few summaries when 1,000 fail together", async () => {
    const world = await notified({ type: "slack" }, {}, { checked: false });
    for (let i = 0; i < 1000; i++)
      world.create(
        jobConfig(`c${i}`, { cron: "0 1 12 * * * *", command: ["fail", String(i % 40)] }),
      );
    await world.until(200);
    expect(new Set(world.received.map(({ jobConfig: name }) => name)).size).toBe(1000);
    expect(world.deliveries.length).toBeLessThanOrEqual(5);
  });

  it("sends Alertmanager a problem again while it lasts, and always resolves it", async () => {
    const world = await notified({ type: "alertmanager", events: ["Failed"] });
    world.run();
    await world.until(150);
    world.runWith(["succeed", "1"]);
    world.run();
    await world.until(400);
    expect(world.told()).toEqual(["Failed", "Failed", "Failed", "Recovered"]);
  });

  it("pings for each run, or by the clock", async () => {
    const world = await notified({ type: "ping" }, { cron: MINUTELY });
    world.create(notifier("beat", { type: "ping", heartbeatSeconds: 50 }));
    await world.until(130);
    const of = (name: string) =>
      world.received.filter((each) => each.notifier === name).map(({ event }) => event);
    expect(of("n")).toEqual(["Started", "Failed", "Started", "Failed"]);
    expect(of("beat")).toEqual(["Heartbeat", "Heartbeat", "Heartbeat"]);
  });

  it("answers a request for a trial once, also across a fail-over", async () => {
    const world = await notified();
    world.patch(world.notifier(), { metadata: { annotations: { "tenpu.dev/test": "1" } } });
    await world.until(5);
    await world.downUntil(10);
    await world.until(20);
    expect(world.told()).toEqual(["Test"]);
    expect(world.notifier().status.test).toEqual({ request: "1", delivered: true, answer: "ok" });
  });

  it("holds its backlog while its spec is wrong, and says so", async () => {
    const world = await notified({ heartbeatSeconds: 60 }, {}, { webhook: false });
    world.run();
    await world.until(10);
    expect(world.notifier().status).toMatchObject({
      backlog: 1,
      conditions: [{ reason: "InvalidSpec" }, { type: "Stalled" }],
    });
    world.patch(world.notifier(), { spec: { heartbeatSeconds: null } });
    await world.until(12);
    expect(world.told()).toEqual(["Failed"]);
  });
});

describe("delivery", () => {
  const noTtl = { history: { ttlSecondsAfterFinished: 0 } };

  it("outlasts the Job and the leader, in order and under the same IDs", async () => {
    const world = await notified({}, noTtl);
    world.receive = () => "unanswered";
    world.run();
    await world.until(5);
    world.runWith(["succeed", "1"]);
    world.run();
    await world.until(40);
    expect([world.jobs(), world.notifier().status]).toMatchObject([
      [],
      {
        backlog: 2,
        error: "no answer",
        conditions: [{ status: "False", reason: "DeliveryFailed" }],
      },
    ]);
    world.replicas[0]!.crash();
    world.receive = () => undefined;
    world.start();
    await world.until(80);
    expect([...new Map(world.received.map(({ id, event }) => [id, event])).values()]).toEqual([
      "Failed",
      "Recovered",
    ]);
    expect(world.received.length).toBeGreaterThan(2);
    expect(world.notifier().status).toMatchObject({ backlog: 0, conditions: [{ status: "True" }] });
  });

  it("does not pass over an end whose write is slow to show", async () => {
    const world = await notified({ type: "ping", events: ["Failed"] }, noTtl);
    world.run();
    await world.until(1.4);
    world.lag("jobs", 8);
    world.inject(/^PUT .*run-1\/status/, { answer: "silence" });
    world.run();
    await world.until(60);
    expect(world.received.map((each) => each.job)).toEqual(["run-1", "run-2"]);
  });

  it("backs off, and obeys Retry-After", async () => {
    const world = await notified();
    world.receive = () => DOWN;
    world.run();
    await world.until(600);
    expect(world.deliveries.length).toBeLessThan(25);
    world.receive = () => ({ ...DOWN, afterMs: 300_000 });
    await world.until(1000);
    const [before, last] = world.deliveries.slice(-2);
    expect(last!.atMs - before!.atMs).toBeGreaterThanOrEqual(300_000);
  });

  it("is not held up by one JobConfig's message that keeps failing", async () => {
    const world = await notified();
    world.create(jobConfig("b", { command: ["fail", "3"] }));
    world.receive = ([first]) => (first!.jobConfig === "a" ? DOWN : undefined);
    world.run();
    world.run("b");
    await world.until(30);
    expect(world.received).toMatchObject([{ jobConfig: "b" }]);
  });

  it("drops the oldest beyond its bound, and counts them", async () => {
    const world = await notified(
      { events: ["Succeeded"] },
      { cron: "* * * * * * *", command: ["succeed", "0"] },
    );
    world.receive = () => DOWN;
    await world.until(130.5);
    world.patch(world.config("a"), { spec: { schedule: { disabled: true } } });
    await world.until(135);
    expect(world.notifier().status).toMatchObject({ backlog: 100, dropped: 30 });
    expect(world.events()).toContain("NotificationsDropped");
    world.receive = () => undefined;
    await world.until(220);
    expect(world.received.map(({ scheduledTime }) => scheduledTime)).toEqual(
      Array.from({ length: 100 }, (_, i) => at(31 + i)),
    );
  });

  it.each([
    ["refused", 2],
    ["gone", 1],
  ] as const)("gives up what the receiver has %s", async (kind, requests) => {
    const world = await notified({ type: "ping", events: ["Failed"] });
    world.receive = () => ({ kind, message: "status 4xx" });
    world.run();
    world.run();
    await world.until(120);
    expect(world.deliveries).toHaveLength(requests);
    expect(world.notifier().status).toMatchObject({ backlog: 0, dropped: 2, error: "status 4xx" });
  });

  it("goes on for a JobConfig that has been deleted", async () => {
    const world = await notified();
    world.receive = () => DOWN;
    world.run();
    await world.until(5);
    world.delete(world.config("a"));
    world.receive = () => undefined;
    await world.until(60);
    expect([world.told(), world.notifier().status.backlog]).toEqual([["Failed"], 0]);
  });

  it.each([403, 404])(
    "schedules as ever where Notifiers get a %i, and takes them up later",
    async (status) => {
      const world = await notified({}, { cron: MINUTELY });
      await world.downUntil(2, () => world.inject(/notifiers/, refusal(status), Infinity));
      await world.until(70);
      expect([world.ticks("a"), world.told()]).toEqual([[60], []]);
      world.heal();
      await world.until(130);
      expect(world.told()).toEqual(["Failed"]);
    },
  );
});
