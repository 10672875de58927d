import { describe, expect, it } from "vitest";
import { G, job, jobConfig, template } from "../support/objects.ts";
import { at, refusal, scenario } from "../support/scenario.ts";

const child = (name: string, startPolicy = {}) => job(name, { configName: "a", startPolicy });

async function withConfig(given: object, options = {}) {
  const world = await scenario(options);
  const config = world.create(
    jobConfig("a", { policy: "Enqueue", command: ["succeed", "5"], ...given }),
  );
  return Object.assign(world, {
    parent: config,
    add: (...names: string[]) => names.map((name) => world.create(child(name))),
  });
}

describe("the queue", () => {
  it.each([true, false])(
    "starts Jobs of one second in order, across a restart (webhook: %s)",
    async (webhook) => {
      const world = await withConfig({}, { webhook });
      world.add("z", "m", "x");
      await world.until(2);
      await world.downUntil(3, () => world.add("y", "b", "k"));
      await world.until(40);
      expect(world.podNames()).toEqual(["z.1", "m.1", "x.1", "y.1", "b.1", "k.1"]);
    },
  );

  it("starts more as soon as the limit is raised", async () => {
    const world = await withConfig({ command: ["hang"] });
    world.add("x", "y", "z");
    await world.until(2);
    expect(world.status("a")).toMatchObject({
      state: "Executing",
      active: 1,
      queued: 2,
      activeJobs: [{ name: "x", phase: "Running" }],
      queuedJobs: [{ name: "y" }, { name: "z" }],
    });
    world.patch(world.parent, { spec: { concurrency: { maxConcurrency: 2 } } });
    await world.advance(0.1);
    expect(world.podNames()).toEqual(["x.1", "y.1"]);
  });

  it("lets a Job wait for its time without holding up later ones, and judges its policy then", async () => {
    const world = await withConfig({ policy: "Forbid" });
    world.create(child("blocked", { startAfter: at(3) }));
    world.create(child("later", { startAfter: at(10) }));
    world.add("now");
    await world.until(9);
    expect(world.phases()).toEqual({
      blocked: "AdmissionError",
      later: "Queued",
      now: "Succeeded",
    });
    expect(world.status("later").condition.queueing.reason).toBe("NotYetDue");
    expect(world.status("blocked")).toMatchObject({
      state: "Finished",
      condition: { finished: { result: "AdmissionError", reason: "AdmissionError" } },
    });
    expect(world.status("blocked").startTime).toBeUndefined();
    await world.until(11);
    expect(world.status("later").startTime).toBe(at(10));
  });

  it("goes by the Job's own policy, and counts Jobs of every policy", async () => {
    const world = await withConfig({});
    for (const name of ["x", "y"]) world.create(child(name, { concurrencyPolicy: "Allow" }));
    world.add("z");
    await world.until(2);
    expect(world.phases()).toEqual({ x: "Running", y: "Running", z: "Queued" });
  });

  it("queues ticks behind a running Job, up to maxEnqueuedJobs", async () => {
    const world = await withConfig(
      { cron: "0/10 * * * * * *", command: ["hang"] },
      { settings: { jobConfigs: { maxEnqueuedJobs: 2 } } },
    );
    await world.until(55);
    expect([world.ticks("a"), world.podNames().length, world.status("a").skippedTicks]).toEqual([
      [10, 20, 30],
      1,
      { QueueFull: 2 },
    ]);
  });

  it("holds a burst to maxEnqueuedJobs, right after the JobConfig's creation", async () => {
    const world = await scenario({
      webhook: false,
      settings: { jobConfigs: { maxEnqueuedJobs: 2 } },
    });
    world.lag("jobconfigs", 20);
    world.create(jobConfig("a", { policy: "Enqueue", command: ["hang"] }));
    for (const name of ["v", "w", "x", "y", "z"]) world.create(child(name));
    await world.until(2);
    expect(Object.values(world.phases())).toEqual([
      "Running",
      "Queued",
      "Queued",
      "AdmissionError",
      "AdmissionError",
    ]);
  });

  it("leaks no slot when a watch gap hides a Job's whole life", async () => {
    const world = await withConfig(
      { command: ["succeed", "1"] },
      { settings: { jobs: { defaultTTLSecondsAfterFinished: 0 } } },
    );
    world.add("x");
    await world.advance(0.05);
    world.lag("jobs", Infinity);
    await world.until(10);
    world.store.compact(0);
    world.lag("jobs", 0);
    world.add("y");
    await world.until(40);
    expect(world.podNames()).toEqual(["x.1", "y.1"]);
  });

  it("keeps the slot of a start that lands after its request failed", async () => {
    const world = await withConfig({ cron: "0/1 * * * * * *", policy: "Forbid" });
    world.inject(/^PUT .*jobs\/x\/status/, { answer: { status: 504 }, landsAfterMs: 3000 }, 6);
    world.add("x");
    await world.until(5);
    expect(world.podNames()).toEqual(["x.1"]);
  });

  it("counts a Job that has the label but no owner", async () => {
    const world = await withConfig({});
    const labelled = (name: string) =>
      job(
        name,
        { template: template(["succeed", "5"]), startPolicy: { concurrencyPolicy: "Enqueue" } },
        { labels: { [`${G}job-config-uid`]: world.parent.metadata.uid } },
      );
    world.create(labelled("x"));
    await world.until(2);
    world.add("y");
    await world.until(7);
    world.create(labelled("z"));
    await world.until(9);
    expect(world.phases()).toEqual({ x: "Succeeded", y: "Running", z: "Queued" });
    await world.until(20);
    expect(world.status("z").phase).toBe("Succeeded");
  });

  it("holds the slot of a deleted Job until its pod has ended", async () => {
    const world = await withConfig({ command: ["hang"] });
    const [first] = world.add("x", "y");
    await world.until(2);
    world.delete(first);
    await world.until(3.5);
    expect(world.phases()).toEqual({ x: "Killing", y: "Queued" });
    await world.until(6);
    expect(world.phases()).toEqual({ y: "Running" });
  });

  it("ends a killed Job in the queue at once", async () => {
    const world = await withConfig({});
    const queued = world.create(child("x", { startAfter: at(1000) }));
    await world.until(2);
    world.patch(queued, { spec: { killTimestamp: at(2) } });
    await world.until(3);
    expect([world.phases(), world.status("a").queued]).toEqual([{ x: "Killed" }, 0]);
  });

  it("tries again after a 409 that no change explains", async () => {
    const world = await withConfig({});
    world.inject(/^PUT .*jobs\/x\/status/, refusal(409));
    world.add("x");
    await world.until(2);
    expect(world.phases()).toEqual({ x: "Running" });
  });

  it("does not take a copy's birth annotation for a start", async () => {
    const world = await withConfig({}, { webhook: false });
    world.add("x");
    world.create(job("y", { configName: "a" }, { annotations: { "tenpu.dev/born-started": "x" } }));
    await world.until(2);
    expect(world.phases()).toEqual({ x: "Running", y: "Queued" });
  });

  it("lists at most 100 Jobs in a JobConfig's status", async () => {
    const world = await withConfig(
      { command: ["hang"] },
      { settings: { jobConfigs: { maxEnqueuedJobs: null } } },
    );
    world.add(...Array.from({ length: 121 }, (_, i) => `j${i}`));
    await world.until(5);
    expect([world.status("a").queued, world.status("a").queuedJobs.length]).toEqual([120, 100]);
  });
});
