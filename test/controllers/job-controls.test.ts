import { describe, expect, it } from "vitest";
import { job, jobConfig, template, withSidecar } from "../support/objects.ts";
import { at, NOON, scenario } from "../support/scenario.ts";

const podTimes = ({ history }: any) =>
  history
    .filter(({ plural, type }: any) => plural === "pods" && type === "ADDED")
    .map(({ atMs }: any) => Math.floor((atMs - NOON) / 1000));

describe("history", () => {
  async function keeping(history: object, ttl = 5) {
    const world = await scenario({ settings: { jobs: { defaultTTLSecondsAfterFinished: ttl } } });
    const options = [{ type: "String", name: "how" }];
    world.create(jobConfig("a", { history, options, command: ["${option.how}", "0.1"] }));
    for (const name of ["s3", "f2", "s2", "f1", "s1"]) {
      world.create(
        job(name, {
          configName: "a",
          optionValues: `how: ${name[0] === "s" ? "succeed" : "fail"}`,
        }),
      );
      await world.advance(1);
    }
    await world.until(60);
    return Object.assign(world, { left: () => Object.keys(world.phases()) });
  }

  it.each([
    [{ succeeded: 2, failed: 1 }, ["s2", "f1", "s1"]],
    [{ succeeded: 0, failed: 0 }, []],
    [{ failed: 5 }, ["f2", "f1"]],
  ])("%j keeps %j past the default TTL", async (history, left) => {
    const world = await keeping(history);
    expect([world.left(), world.pods().length]).toEqual([left, left.length]);
    expect(world.status("a")).toMatchObject({
      lastSuccess: { name: "s1" },
      lastFailure: { name: "f1" },
    });
  });

  it("gives way to a Job's own TTL, follows a lower limit, and to the default once it is removed", async () => {
    const world = await keeping({ succeeded: 9, failed: 9 });
    world.patch(world.job("f1"), { spec: { ttlSecondsAfterFinished: 1 } });
    world.patch(world.job("f2"), { metadata: { labels: { edited: "yes" } } });
    world.patch(world.config("a"), { spec: { history: { succeeded: 1 } } });
    await world.advance(5);
    expect(world.left()).toEqual(["f2", "s1"]);
    world.patch(world.config("a"), { spec: { history: null } });
    await world.advance(5);
    expect(world.left()).toEqual([]);
  });
});

describe("timeoutSeconds", () => {
  it("fails the Job across its retries, counted from its start and not from its creation", async () => {
    const world = await scenario();
    const spec = template(["fail", "8"], { timeoutSeconds: 20, maxAttempts: 9 });
    world.create(
      job("x", {
        template: spec,
        startPolicy: { concurrencyPolicy: "Allow", startAfter: at(100) },
      }),
    );
    await world.until(110);
    await world.downUntil(120);
    expect(world.status("x")).toMatchObject({
      deadline: at(121),
      phase: expect.not.stringMatching(/Failed|Killing/),
    });
    await world.until(130);
    expect(world.status("x")).toMatchObject({
      phase: "Failed",
      createdTasks: 3,
      condition: { finished: { reason: "Timeout" } },
    });
    expect(world.status("x").tasks[2].status).toMatchObject({
      result: expect.stringMatching(/Killed|Failed/),
    });
  });

  it("ends a Job that waits to retry", async () => {
    const world = await scenario();
    world.create(
      job("x", {
        template: template(["fail", "1"], {
          timeoutSeconds: 5,
          maxAttempts: 2,
          retryDelaySeconds: 60,
        }),
      }),
    );
    await world.until(7);
    expect(world.status("x")).toMatchObject({ phase: "Failed", createdTasks: 1 });
  });

  it("lets a success stand that no operator saw in time", async () => {
    const world = await scenario();
    world.create(job("x", { template: template(["succeed", "3"], { timeoutSeconds: 5 }) }));
    await world.until(2);
    await world.downUntil(60);
    expect(world.status("x").phase).toBe("Succeeded");
  });
});

describe("retryBackoff", () => {
  it.each([
    [{ retryDelaySeconds: 2, retryBackoff: { factor: 3, maxDelaySeconds: 20 } }, [2, 6, 18, 20]],
    [{ retryBackoff: {} }, [10, 20, 40, 80]],
    [{ retryDelaySeconds: 400, retryBackoff: { factor: 1.5 } }, [400, 400, 400, 400]],
  ])("%j waits %j", async (rest, waits) => {
    const world = await scenario();
    world.create(job("x", { template: template(["fail", "0.1"], { maxAttempts: 5, ...rest }) }));
    await world.until(2);
    expect(world.status("x").nextAttemptTime).toBe(at(waits[0]! + 1));
    await world.until(1700);
    const times = podTimes(world);
    expect(times.slice(1).map((time: number, i: number) => time - times[i] - 1)).toEqual(waits);
    expect(world.status("x").nextAttemptTime).toBeUndefined();
  });
});

describe("mainContainer", () => {
  it.each([
    ["succeed", "Succeeded", 1],
    ["fail", "Failed", 2],
    ["oom", "Failed", 2],
  ])(
    "decides the result when it does %s, and the pod is stopped but kept",
    async (how, phase, pods) => {
      const world = await scenario();
      world.create(job("x", { template: withSidecar(template([how, "2"], { maxAttempts: 2 })) }));
      await world.until(3.2);
      expect(world.status("x")).toMatchObject({
        phase: "Running",
        tasks: [{ status: { reason: "StoppingSidecars" } }],
      });
      await world.until(20);
      expect([world.status("x").phase, world.pods().map(({ status }) => status.reason)]).toEqual([
        phase,
        Array(pods).fill("DeadlineExceeded"),
      ]);
    },
  );

  it("keeps its success through a restart while the sidecar stops, and through a timeout", async () => {
    const world = await scenario();
    world.create(
      job("x", { template: withSidecar(template(["succeed", "2"], { timeoutSeconds: 3 })) }),
    );
    await world.until(2.8);
    await world.downUntil(30);
    expect(world.status("x").phase).toBe("Succeeded");
  });

  const ended = (exitCode: number, seconds: number) => ({
    name: "main",
    state: {
      terminated: { exitCode, reason: exitCode ? "Error" : "Completed", finishedAt: at(seconds) },
    },
  });
  // The kubelet dates its condition when the containers have ended, and not when it signals them.
  const evicted = (mainSeconds: number) => ({
    phase: "Failed",
    reason: "Evicted",
    message: "low on memory",
    conditions: [
      { type: "Ready", status: "False", lastTransitionTime: at(mainSeconds) },
      {
        type: "DisruptionTarget",
        status: "True",
        reason: "TerminationByKubelet",
        lastTransitionTime: at(4),
      },
    ],
    containerStatuses: [ended(0, mainSeconds), { ...ended(143, 4), name: "proxy" }],
  });
  const proxy = { name: "proxy", state: { terminated: { exitCode: 137, reason: "OOMKilled" } } };

  it.each([
    ["obeys an eviction with exit code 0", evicted(4), "Failed"],
    ["had succeeded before an eviction", evicted(2), "Succeeded"],
    [
      "succeeds beside a sidecar that died",
      { phase: "Failed", containerStatuses: [ended(0, 2), proxy] },
      "Succeeded",
    ],
    [
      "fails, and Kubernetes will restart it",
      { phase: "Running", containerStatuses: [ended(1, 2)] },
      "Pending",
    ],
  ])("is judged rightly when it %s", async (_, status, phase) => {
    const world = await scenario();
    world.create(
      job("x", { template: withSidecar(template(["manual"], {}, { restartPolicy: "OnFailure" })) }),
    );
    await world.until(5);
    world.setStatus(world.pod("x.1"), status);
    await world.until(8);
    expect([world.status("x").phase, world.pod("x.1").spec.activeDeadlineSeconds]).toEqual([
      phase,
      undefined,
    ]);
  });

  it("times out as pending while only the sidecar runs", async () => {
    const world = await scenario({ checked: false });
    world.create(
      job("x", { template: withSidecar(template(["pend"], { taskPendingTimeoutSeconds: 5 })) }),
    );
    await world.until(12);
    expect(world.status("x").phase).toBe("Failed");
  });
});

it("maxConcurrent runs indexes in order, so many at a time, a retry keeping its place", async () => {
  const world = await scenario();
  const parallelism = {
    withKeys: ["fail", "succeed", "slow", "succeed "],
    maxConcurrent: 2,
    completionStrategy: "AllSuccessful",
  };
  world.create(
    job("x", {
      template: template(["${task.index_key}", "1"], {
        parallelism,
        maxAttempts: 2,
        retryDelaySeconds: 60,
      }),
    }),
  );
  await world.until(4);
  expect(world.podNames().sort()).toEqual(["x.0.1", "x.1.1", "x.2.1"]);
  world.create(
    job("y", {
      template: template(["succeed", "2"], { parallelism: { withCount: 3, maxConcurrent: 1 } }),
    }),
  );
  await world.until(5);
  expect(world.status("y")).toMatchObject({ phase: "Running", createdTasks: 1 });
  await world.until(15);
  expect(world.status("y")).toMatchObject({ phase: "Succeeded", createdTasks: 3 });
});

it("restartLimit fails a Job whose container keeps being restarted, with no further attempt", async () => {
  const world = await scenario();
  world.create(
    job("x", {
      template: template(
        ["hang"],
        { restartLimit: 2, maxAttempts: 3 },
        { restartPolicy: "OnFailure" },
      ),
    }),
  );
  for (const restartCount of [1, 2]) {
    await world.advance(5);
    expect(world.status("x").phase).toBe("Running");
    world.setStatus(world.pod("x.1"), {
      containerStatuses: [{ name: "main", restartCount, state: { running: { startedAt: at(1) } } }],
    });
  }
  await world.advance(10);
  expect(world.status("x")).toMatchObject({
    phase: "Failed",
    tasks: [{ status: { reason: "RestartLimit" } }],
  });
});

it("maxWaitSeconds refuses a tick that has waited too long, which makes room for the next", async () => {
  const world = await scenario();
  const config = jobConfig("a", {
    cron: "0/10 * * * * * *",
    policy: "Enqueue",
    maxQueued: 1,
    command: ["succeed", "22"],
  });
  config.spec.concurrency.maxWaitSeconds = 4;
  world.create(config);
  await world.until(35);
  expect(Object.values(world.phases())).toEqual(["Succeeded", "AdmissionError", "Running"]);
});

it("history.ttlSecondsAfterFinished deletes a Job that the limits would keep", async () => {
  const world = await scenario();
  world.create(jobConfig("a", { history: { succeeded: 5, ttlSecondsAfterFinished: 10 } }));
  world.create(job("x", { configName: "a" }));
  await world.until(9);
  expect(world.phases()).toEqual({ x: "Succeeded" });
  await world.until(15);
  expect(world.jobs()).toEqual([]);
});
