import { describe, expect, it } from "vitest";
import { G, job, jobConfig, template } from "../support/objects.ts";
import { at, refusal, scenario } from "../support/scenario.ts";

async function running(
  command: string[],
  rest = {},
  { spec = {}, pod = {}, ...options }: any = {},
) {
  const world = await scenario(options);
  const own = world.create(job("j", { template: template(command, rest, pod), ...spec }));
  const setPod = (name: string, phase: string, state: object, more = {}) =>
    world.setStatus(world.pod(name), {
      phase,
      containerStatuses: [{ name: "main", state, ...more }],
    });
  const end = (name: string, exitCode: number) =>
    setPod(name, exitCode ? "Failed" : "Succeeded", { terminated: { exitCode } });
  const seenPhases = () =>
    world.history
      .filter(({ plural }) => plural === "jobs")
      .map(({ object }) => object.status?.phase)
      .filter((phase, i, all) => phase && phase !== all[i - 1]);
  const seenTasks = () =>
    world.history
      .filter(({ plural }) => plural === "jobs")
      .flatMap(({ object }) => object.status?.tasks ?? []);
  const reasonsWhileKilling = () => [
    ...new Set(
      seenTasks().flatMap(({ status }) => (status.state === "Killing" ? [status.reason] : [])),
    ),
  ];
  return Object.assign(world, { own, setPod, end, seenPhases, seenTasks, reasonsWhileKilling });
}

describe("attempts", () => {
  it("are retried after the delay, until none is left", async () => {
    const world = await running(["fail", "1"], { maxAttempts: 2, retryDelaySeconds: 10 });
    await world.until(30);
    expect(world.seenPhases()).toEqual([
      "Starting",
      "Running",
      "RetryBackoff",
      "Running",
      "Failed",
    ]);
    expect(world.status("j")).toMatchObject({
      state: "Finished",
      createdTasks: 2,
      runningTasks: 0,
      condition: {
        finished: { result: "Failed", finishTime: at(13), latestCreationTimestamp: at(12) },
      },
      conditions: [{ type: "Finished" }, { type: "Failed", status: "True" }, { type: "Stalled" }],
      tasks: [
        {
          name: "j.1",
          retryIndex: 0,
          parallelIndex: { indexNumber: 0 },
          finishTimestamp: at(1),
          containerStates: [{ exitCode: 1 }],
        },
        {
          name: "j.2",
          retryIndex: 1,
          creationTimestamp: at(12),
          deletedStatus: { result: "Failed", reason: "Error" },
        },
      ],
    });
  });

  it("are used up by a pod that vanishes", async () => {
    const world = await running(["vanish", "1"], { maxAttempts: 2 });
    await world.until(10);
    expect([world.status("j").phase, world.status("j").tasks[0].status.state]).toEqual([
      "Failed",
      "DeletedFinalStateUnknown",
    ]);
    expect(world.podNames()).toEqual(["j.1", "j.2"]);
  });

  it("are not given up while the pod watch lags", async () => {
    const world = await running(["succeed", "1"], { maxAttempts: 2 });
    world.lag("pods", 20);
    await world.until(30);
    expect([world.status("j").phase, world.podNames()]).toEqual(["Succeeded", ["j.1"]]);
  });

  it("are not given up when the pod loses its label", async () => {
    const world = await running(["succeed", "8"], { maxAttempts: 2 });
    await world.until(2);
    world.patch(world.pod("j.1"), { metadata: { labels: { [`${G}job-uid`]: null } } });
    await world.until(20);
    expect([world.status("j").phase, world.podNames()]).toEqual(["Succeeded", ["j.1"]]);
  });

  it("adopt a pod that lost its label before anything recorded it, without spinning", async () => {
    const world = await running(["succeed", "30"]);
    world.inject(/^POST .*pods/, { then: () => world.leader!.crash() });
    await world.until(2);
    world.patch(world.pod("j.1"), { metadata: { labels: { [`${G}job-uid`]: null } } });
    world.start();
    await world.until(40);
    expect([world.status("j").phase, world.writes.length < 10]).toEqual(["Succeeded", true]);
  });

  it("keep the result of a pod that is deleted the moment it ends", async () => {
    const world = await running(["manual"], { maxAttempts: 2 });
    await world.until(2);
    world.delete(world.end("j.1", 0));
    await world.until(5);
    expect([world.status("j").phase, world.podNames()]).toEqual(["Succeeded", ["j.1"]]);
  });

  it("time out while pending, and are retried", async () => {
    const world = await running(["pend"], { maxAttempts: 2, taskPendingTimeoutSeconds: 10 });
    await world.until(5);
    expect(world.status("j").condition.waiting).toEqual({
      reason: "WaitingForTasks",
      message: "j.1: ImagePullBackOff: no such image",
    });
    await world.until(40);
    expect(world.seenPhases()).toEqual([
      "Starting",
      "Pending",
      "RetryBackoff",
      "Retrying",
      "Failed",
    ]);
  });

  it("G7: do not time out if the pod started unseen", async () => {
    const world = await running(["manual"], { taskPendingTimeoutSeconds: 5 });
    await world.until(2);
    world.lag("pods", 20);
    world.setPod("j.1", "Running", { running: { startedAt: at(2) } });
    await world.until(10);
    expect([world.status("j").phase, world.status("j").tasks[0].deletedStatus]).toEqual([
      "Running",
      undefined,
    ]);
  });

  it("keep PendingTimeout though the pod fails on its way out", async () => {
    const world = await running(["pend"], { taskPendingTimeoutSeconds: 3 });
    await world.until(10);
    expect(world.status("j").tasks[0].status).toMatchObject({
      result: "Killed",
      reason: "PendingTimeout",
    });
  });

  it.each([
    ["the pending timeout", { taskPendingTimeoutSeconds: 3 }, {}, "PendingTimeout"],
    ["the Job's timeout", { timeoutSeconds: 3 }, {}, "Timeout"],
    ["a kill", {}, { killTimestamp: at(3) }, undefined],
  ])("blame nobody else for a deletion by %s", async (_, limits, spec, reason) => {
    const world = await running(["manual"], limits, { spec, pod: { nodeName: "silent" } });
    await world.until(2000);
    expect(world.reasonsWhileKilling()).toEqual([reason]);
  });

  it.each([
    ["pod", "PodDeleted", "the pod did not go away when it was deleted"],
    ["Job", "JobDeleted", "the pod did not go away when it was deleted (JobDeleted)"],
  ])("keep the cause of their %s's deletion until it is forced", async (what, reason, message) => {
    const world = await running(["deaf"]);
    await world.until(2);
    world.delete(what === "pod" ? world.pod("j.1") : world.own);
    await world.until(2000);
    expect(world.reasonsWhileKilling()).toEqual([reason]);
    expect(world.seenTasks().at(-1).deletedStatus).toMatchObject({
      reason: "ForceDeleted",
      message,
    });
  });

  it("end when an eviction is seen, not when the pod began", async () => {
    const world = await running(["evicted", "100"]);
    await world.until(110);
    expect(world.status("j").tasks[0]).toMatchObject({
      finishTimestamp: at(102),
      status: { result: "Failed", reason: "Evicted" },
    });
  });

  it("under OnFailure are neither failed by an earlier OOM nor reaped as pending", async () => {
    const world = await running(
      ["manual"],
      { taskPendingTimeoutSeconds: 5 },
      { pod: { restartPolicy: "OnFailure" } },
    );
    await world.until(2);
    const lastState = {
      terminated: { exitCode: 137, reason: "OOMKilled", startedAt: at(1), finishedAt: at(2) },
    };
    world.setPod(
      "j.1",
      "Running",
      { waiting: { reason: "CrashLoopBackOff", message: "later" } },
      { lastState },
    );
    await world.until(20);
    expect(world.status("j").tasks[0].status).toEqual({
      state: "Running",
      reason: "CrashLoopBackOff",
      message: "later",
    });
    world.setPod("j.1", "Succeeded", { terminated: { exitCode: 0 } }, { lastState });
    await world.until(21);
    expect(world.status("j").phase).toBe("Succeeded");
  });

  it("fail when the kernel killed a process, even if the container then exits with 0", async () => {
    const world = await running(["manual"], {}, { checked: false });
    await world.until(2);
    world.setPod("j.1", "Succeeded", { terminated: { exitCode: 0, reason: "OOMKilled" } });
    await world.until(3);
    expect(world.status("j").phase).toBe("Failed");
  });
});

describe("a pod that cannot be created", () => {
  it("is tried until the pending timeout", async () => {
    const world = await running(["succeed", "1"], {
      taskPendingTimeoutSeconds: 60,
      maxAttempts: 2,
    });
    world.inject(/^POST .*pods/, refusal(403, "exceeded quota"), Infinity);
    await world.until(50);
    expect(world.status("j").condition.waiting.message).toContain("exceeded quota");
    await world.until(110);
    expect(world.status("j")).toMatchObject({ phase: "RetryBackoff", createdTasks: 1 });
    await world.until(150);
    expect(world.status("j")).toMatchObject({
      phase: "Failed",
      condition: { finished: { message: expect.stringContaining("exceeded quota") } },
    });
    expect(world.writes.length).toBeLessThan(50);
  });

  it("ends the Job if a stranger has its name", async () => {
    const world = await running(["succeed", "1"]);
    world.create({
      apiVersion: "v1",
      kind: "Pod",
      metadata: { namespace: "default", name: "j.1" },
      spec: template(["hang"]).taskTemplate.pod.spec,
    });
    await world.until(3);
    expect(world.status("j").condition.finished).toMatchObject({
      result: "AdmissionError",
      message: expect.stringContaining('another pod has the name "j.1"'),
    });
    expect(world.pod("j.1").metadata.deletionTimestamp).toBeUndefined();
  });

  it("ends a Job whose template dodged every check", async () => {
    const world = await scenario({ webhook: false });
    const broken = template(undefined, {}, { containers: "none" });
    world.create(
      job("j", { template: broken }, { annotations: { "tenpu.dev/born-started": "j" } }),
    );
    await world.until(3);
    expect(world.status("j").condition.finished.message).toContain("containers: must be a list");
  });

  it("ends the Job only once the other indexes have stopped", async () => {
    const world = await running(["hang"], { parallelism: { withCount: 3 } });
    world.inject(/^POST .*pods/, refusal(422, "invalid"));
    await world.until(10);
    expect([world.status("j").phase, world.podNames().length, world.pods()]).toEqual([
      "AdmissionError",
      2,
      [],
    ]);
  });
});

describe("killing", () => {
  it("happens at a future time, with retries allowed until then", async () => {
    const world = await running(
      ["fail", "6"],
      { maxAttempts: 5 },
      { spec: { killTimestamp: at(10) } },
    );
    await world.until(10.2);
    expect([world.status("j").phase, world.podNames()]).toEqual(["Killing", ["j.1", "j.2"]]);
    await world.until(30);
    expect([world.status("j").phase, world.pods().length]).toEqual(["Killed", 2]);
  });

  it("does not turn an earlier success into Killed, even if both are seen together", async () => {
    const world = await running(["succeed", "3"], {}, { spec: { killTimestamp: at(10) } });
    await world.until(2);
    await world.downUntil(20);
    expect(world.status("j").phase).toBe("Succeeded");
  });

  it("with a time long past still leaves the Job its TTL", async () => {
    const world = await running(["hang"], {}, { spec: { killTimestamp: "2020-01-01T00:00:00Z" } });
    await world.until(60);
    expect([world.status("j").phase, world.podNames()]).toEqual(["Killed", []]);
  });

  it("changes nothing once the Job has ended", async () => {
    const world = await running(["succeed", "1"]);
    await world.until(5);
    const { status } = world.job("j");
    world.patch(world.own, {
      spec: { killTimestamp: at(0) },
      metadata: { annotations: { [`${G}admission-error`]: "late" } },
    });
    world.end("j.1", 1);
    await world.downUntil(10);
    expect(world.status("j")).toEqual({ ...status, observedGeneration: 2 });
  });

  it("reaches a pod that no status ever recorded", async () => {
    const world = await running(["hang"]);
    world.inject(/^POST .*pods/, { then: () => world.leader!.crash() });
    await world.until(2);
    world.patch(world.own, { spec: { killTimestamp: at(2) } });
    world.start();
    await world.until(25);
    expect([
      world.status("j").phase,
      world.status("j").createdTasks,
      world.pod("j.1").status.phase,
    ]).toEqual(["Killed", 1, "Failed"]);
  });

  it("G3: waits for a pod whose create may still land", async () => {
    const world = await running(["hang"], {}, { spec: { killTimestamp: at(2) } });
    world.inject(/^POST .*pods/, { answer: "reset", landsAfterMs: 8000 }, Infinity);
    await world.until(7);
    expect(world.status("j").phase).toBe("Killing");
    await world.until(30);
    expect([world.status("j").phase, world.podNames(), world.pod("j.1").status.phase]).toEqual([
      "Killed",
      ["j.1"],
      "Failed",
    ]);
  });

  it.each([false, true])(
    "forces the pod of a deleted Job off a dead node (forbidden: %s)",
    async (forbidTaskForceDeletion) => {
      const world = await running(["deaf"], { forbidTaskForceDeletion });
      await world.until(2);
      world.delete(world.own);
      await world.until(2 + 30 + 899);
      expect(world.pods()).toHaveLength(1);
      await world.until(2 + 30 + 902);
      expect([world.jobs().length, world.pods().length]).toEqual(
        forbidTaskForceDeletion ? [1, 1] : [0, 0],
      );
      expect(world.events().includes("ForceDeleted")).toBe(!forbidTaskForceDeletion);
    },
  );
});

describe("parallel Jobs", () => {
  it("run every index, also those whose hashes collide", async () => {
    const world = await running(["succeed", "1", "${task.index_num}"], {
      parallelism: { withCount: 70 },
    });
    await world.until(5);
    expect(world.status("j").phase).toBe("Succeeded");
    expect(new Set(world.pods().map(({ spec }) => spec.containers[0].command[2])).size).toBe(70);
  });

  it("retry each index by itself", async () => {
    const world = await running(["manual"], {
      parallelism: { withKeys: ["eu", "us"] },
      maxAttempts: 2,
    });
    await world.until(2);
    world.end("j.0.1", 0);
    world.end("j.1.1", 1);
    await world.until(4);
    expect(world.status("j").parallelStatus).toEqual({
      complete: false,
      indexes: [
        {
          index: { indexKey: "eu" },
          hash: "gy2dso",
          createdTasks: 1,
          state: "Terminated",
          result: "Succeeded",
        },
        { index: { indexKey: "us" }, hash: "guydon", createdTasks: 2, state: "Starting" },
      ],
    });
    world.end("j.1.2", 0);
    await world.until(5);
    expect(world.status("j").phase).toBe("Succeeded");
  });

  it.each([
    ["AllSuccessful", 1, "Failed"],
    ["AnySuccessful", 0, "Succeeded"],
  ])("under %s are decided by one exit code of %d", async (completionStrategy, exitCode, phase) => {
    const world = await running(["manual"], { parallelism: { withCount: 3, completionStrategy } });
    await world.until(2);
    world.end("j.0.1", 1 - exitCode);
    await world.until(3);
    expect(world.status("j").parallelStatus.complete).toBe(false);
    world.end("j.1.1", exitCode);
    await world.until(6);
    expect([world.seenPhases().slice(-2), world.pod("j.2.1")]).toEqual([
      ["Terminating", phase],
      undefined,
    ]);
  });

  it("end as AdmissionError if Furiko stored them with an empty axis", async () => {
    const world = await running(
      ["succeed", "1"],
      {},
      { spec: { startPolicy: { concurrencyPolicy: "Allow", startAfter: at(5) } } },
    );
    await world.until(2);
    const stored = world.job("j");
    world.store.commit<any>({ plural: "jobs" } as any, {
      ...stored,
      spec: {
        ...stored.spec,
        template: { ...stored.spec.template, parallelism: { withMatrix: { a: [], b: ["x"] } } },
      },
    });
    await world.until(10);
    expect(world.status("j").condition.finished.message).toContain(
      "withMatrix.a: must not be empty",
    );
  });
});

describe("cleaning up", () => {
  it("deletes the Job and its pods after the TTL, which can still be extended", async () => {
    const world = await running(["succeed", "1"], {}, { spec: { ttlSecondsAfterFinished: 10 } });
    await world.until(10);
    world.patch(world.own, { spec: { ttlSecondsAfterFinished: 20 } });
    await world.until(20);
    expect([world.jobs().length, world.pods().length]).toEqual([1, 1]);
    await world.until(22);
    expect([world.jobs(), world.pods()]).toEqual([[], []]);
  });

  it("G7: leaves running work alone when its JobConfig is edited, and stops it when that is deleted", async () => {
    const world = await scenario();
    const config = world.create(jobConfig("a", { command: ["hang"] }));
    world.create(job("j", { configName: "a" }));
    await world.until(2);
    world.patch(config, {
      spec: { concurrency: { policy: "Forbid" }, template: { spec: template(["fail", "0"]) } },
    });
    await world.downUntil(10);
    expect(world.status("j").phase).toBe("Running");
    world.delete(config);
    await world.until(20);
    expect([world.jobs(), world.pods()]).toEqual([[], []]);
  });
});

it("times out a second pod of an attempt that never starts, though the first had run", async () => {
  const world = await scenario();
  world.create(job("x", { template: template(["hang"], { taskPendingTimeoutSeconds: 5 }) }));
  await world.until(2);
  const { metadata, spec } = world.pod("x.1");
  world.patch(world.pod("x.1"), { metadata: { finalizers: null } });
  world.delete(world.pod("x.1"), { gracePeriodSeconds: 0 });
  const containers = [{ ...spec.containers[0], command: ["pend"] }];
  world.create({
    apiVersion: "v1",
    kind: "Pod",
    metadata: { ...metadata, uid: undefined, resourceVersion: undefined },
    spec: { ...spec, containers },
  });
  await world.until(15);
  expect(world.status("x").tasks[0].status.reason).toBe("PendingTimeout");
});
