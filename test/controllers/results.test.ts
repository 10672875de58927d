// G10, and what else decides whether an attempt counts. pod-endings.ts has the real node's side.
import { describe, expect, it } from "vitest";
import { evict } from "../simulation/kubelet.ts";
import { job, template, withSidecar } from "../support/objects.ts";
import { at, refusal, scenario } from "../support/scenario.ts";

async function running(given: object, options = {}) {
  const world = await scenario(options);
  world.create(job("j", { template: given }));
  await world.until(3);
  const outcomes = () =>
    world.status("j").tasks.map(({ status }: any) => status.reason ?? status.result);
  return Object.assign(world, { outcomes, phase: () => world.status("j").phase });
}

const onExit = (action: string, operator: string, values: number[], containerName?: string) => ({
  action,
  onExitCodes: { operator, values, containerName },
});
const IGNORE = { action: "Ignore", onPodConditions: [{ type: "DisruptionTarget" }] };
const policy = (...rules: object[]) => ({ podFailurePolicy: { rules } });

describe.each(["running", "away"])("with the operator %s", (operator) => {
  const act = async (world: any, disturb: () => unknown) => {
    if (operator === "away") await world.downUntil(40, disturb);
    else await disturb();
    await world.until(80);
  };

  it.each([
    ["alone", (given: any) => given],
    ["beside a sidecar", (given: any) => withSidecar(given, ["stubborn"])],
  ])("a container that obeys an eviction %s has failed, and is retried", async (_, shape) => {
    const world = await running(shape(template(["trap"], { maxAttempts: 2 })));
    await act(world, () => evict(world, world.pod("j.1")));
    expect([world.phase(), world.podNames()]).toEqual(["Running", ["j.1", "j.2"]]);
    expect(world.status("j").tasks[0].status).toMatchObject({
      result: "Failed",
      reason: "EvictionByEvictionAPI",
      message: expect.stringMatching(/^evicting; .*trustInterruptedExit/),
    });
  });

  it.each([
    ["delete", {}],
    ["force delete", { gracePeriodSeconds: 0 }],
  ])("a success survives a %s in the same second", async (_, options) => {
    const world = await running(template(["succeed", "4"], { maxAttempts: 2 }));
    await act(world, async () => {
      while (world.pod("j.1").status.phase !== "Succeeded") await world.advance(0.01);
      world.delete(world.pod("j.1"), options);
    });
    expect([world.phase(), world.podNames(), world.pods()]).toEqual(["Succeeded", ["j.1"], []]);
  });

  it("an orphaned pod runs on, and is released", async () => {
    const world = await running(template(["hang"]));
    await act(world, () => world.delete(world.job("j"), { propagationPolicy: "Orphan" }));
    const { metadata, spec, status } = world.pod("j.1");
    expect([world.jobs(), status.phase]).toEqual([[], "Running"]);
    expect([metadata.finalizers, metadata.deletionTimestamp, spec.activeDeadlineSeconds]).toEqual(
      Array(3).fill(undefined),
    );
  });

  it("a pod is released when its Job is torn away", async () => {
    const world = await running(template(["hang"]), { checked: false });
    await act(world, () => {
      world.patch(world.job("j"), { metadata: { finalizers: null } });
      world.delete(world.job("j"));
      world.delete(world.pod("j.1"));
    });
    expect(world.pods()).toEqual([]);
  });
});

it("does not trust an exit that its own signal caused", async () => {
  const world = await running(
    template(["trap"], { trustInterruptedExit: true, timeoutSeconds: 5 }),
  );
  await world.until(20);
  expect([world.phase(), world.outcomes()]).toEqual(["Failed", ["Timeout"]]);
});

it("holds a pod whose create may land a second time", async () => {
  const world = await scenario();
  world.inject(/^POST .*pods/, { landsAfterMs: 5000, answer: "reset" });
  world.create(job("j", { template: template(["succeed", "0.1"]) }));
  await world.until(3);
  world.delete(world.pod("j.1"));
  await world.until(60);
  expect([world.status("j").phase, world.podNames(), world.pods()]).toEqual([
    "Succeeded",
    ["j.1"],
    [],
  ]);
});

describe("stopping a pod", () => {
  it("is done by its deadline, so that the log stays", async () => {
    const world = await running(template(["hang"], { timeoutSeconds: 5 }));
    await world.until(100);
    expect([world.outcomes(), world.pod("j.1").status.reason]).toEqual([
      ["Timeout"],
      "DeadlineExceeded",
    ]);
  });

  it.each([
    [403, 12, ["DeadlineRefused", "Failed"]],
    [503, 70, ["Failed"]],
  ])("falls back on deletion when the deadline gets a %d", async (status, seconds, events) => {
    const world = await running(template(["hang"], { timeoutSeconds: 5 }));
    world.fateOf = ({ method, body }) =>
      method === "PATCH" && body?.includes("activeDeadline") ? refusal(status) : undefined;
    await world.until(seconds);
    expect([world.phase(), world.pods(), world.events()]).toEqual(["Failed", [], events]);
  });
});

describe("podFailurePolicy", () => {
  it.each([
    [[onExit("FailJob", "In", [1])], 1, "PodFailurePolicy"],
    [[onExit("FailJob", "NotIn", [2], "main")], 1, "PodFailurePolicy"],
    [[onExit("FailIndex", "In", [1])], 1, undefined],
    [[onExit("Count", "In", [1]), onExit("FailJob", "In", [1])], 3, undefined],
    [[onExit("FailJob", "In", [2]), IGNORE], 3, undefined],
    [[onExit("Ignore", "In", [1])], 23, undefined],
  ])("%j allows %d pods", async (rules, pods, reason) => {
    const world = await running(template(["fail", "1"], { maxAttempts: 3, ...policy(...rules) }));
    await world.downUntil(5);
    await world.until(100);
    const { finished } = world.status("j").condition;
    expect([world.phase(), world.podNames().length, finished.reason]).toEqual([
      "Failed",
      pods,
      reason,
    ]);
  });

  it.each([
    [[], 1],
    [[IGNORE], 2],
  ])("%j gives a Job with one attempt %d pods after an eviction", async (rules, pods) => {
    const world = await running(template(["trap"], policy(...rules)));
    evict(world, world.pod("j.1"));
    await world.until(30);
    expect(world.podNames()).toHaveLength(pods);
  });

  it("does not excuse a failure that came before the eviction", async () => {
    const world = await running(template(["fail", "4"], policy(IGNORE)));
    await world.downUntil(20, () => world.until(10).then(() => evict(world, world.pod("j.1"))));
    expect([world.phase(), world.outcomes()]).toEqual(["Failed", ["Error"]]);
  });

  it("does not match the exit of a sidecar that Tenpu stopped", async () => {
    const rules = policy(onExit("FailJob", "NotIn", [1]));
    const world = await running(withSidecar(template(["fail", "1"], { maxAttempts: 2, ...rules })));
    await world.until(30);
    expect(world.outcomes()).toEqual(["Error", "Error"]);
  });

  it("ends a Job that one success would have saved", async () => {
    const parallelism = { withKeys: ["fail", "hang"], completionStrategy: "AnySuccessful" };
    const rules = policy(onExit("FailJob", "In", [1]));
    const world = await running(template(["${task.index_key}", "1"], { parallelism, ...rules }));
    await world.until(10);
    expect(world.status("j").condition.finished.reason).toBe("PodFailurePolicy");
  });

  it.each([
    [policy(onExit("Ignore", "In", [0])), {}, /rules\[0\].onExitCodes.values: must not hold 0/],
    [policy(onExit("Count", "In", [1], "mian")), {}, /containerName: .*did you mean "main"/],
    [policy({ action: "Ignore" }), {}, /rules\[0\]: set exactly one of/],
    [policy(IGNORE), { restartPolicy: "OnFailure" }, /podFailurePolicy: needs .* Never/],
  ])("is refused when it is wrong (%#)", async (rules, pod, message) => {
    const world = await scenario();
    const { message: answer } = world.create(job("j", { template: template([], rules, pod) }));
    expect(answer).toMatch(message);
  });
});

describe("a pod that never runs", () => {
  it("costs no attempt while its node rejects it, until the pending timeout", async () => {
    const world = await running(template(["rejected"], { taskPendingTimeoutSeconds: 60 }));
    await world.until(55);
    expect([world.phase(), world.podNames().length]).toEqual(["RetryBackoff", 6]);
    await world.until(200);
    expect([world.phase(), world.outcomes()]).toEqual(["Failed", Array(7).fill("OutOfcpu")]);
  });

  it("counts if it had been running when a restarted kubelet rejected it", async () => {
    const world = await running(template(["hang"]));
    const rejection = { phase: "Failed", reason: "NodeAffinity", message: "Pod was rejected: no" };
    world.setStatus(world.pod("j.1"), { ...rejection, containerStatuses: null });
    await world.until(30);
    expect([world.phase(), world.podNames()]).toEqual(["Failed", ["j.1"]]);
  });

  it("is not retried at once after an eviction", async () => {
    const world = await running(template(["pend"], { maxAttempts: 2 }));
    evict(world, world.pod("j.1"));
    await world.until(12);
    expect(world.status("j")).toMatchObject({ phase: "RetryBackoff", createdTasks: 1 });
  });

  it.each([
    [400, 'admission webhook "policy.example.com" denied the request: busy', "Succeeded"],
    [
      422,
      "pods is forbidden: ValidatingAdmissionPolicy 'p' with binding 'b' denied request",
      "Succeeded",
    ],
    [422, 'Pod "j.1" is invalid: spec.hostname: Invalid value', "AdmissionError"],
  ])("is retried or not after a %d: %s", async (status, message, phase) => {
    const world = await scenario();
    world.inject(/^POST .*pods/, refusal(status, message));
    world.create(job("j", { template: template() }));
    await world.until(10);
    expect(world.status("j").phase).toBe(phase);
  });
});

describe("the pending timeout of 6 s", () => {
  const waiting = (reason: string) => ({ waiting: { reason } });
  const started = { running: { startedAt: at(1) } };
  const done = (exitCode: number, seconds: number) => ({
    terminated: { exitCode, startedAt: at(1), finishedAt: at(seconds) },
  });
  const init = (state: object, name = "step") => ({
    initContainerStatuses: [{ name, state }],
    containerStatuses: [{ name: "main", state: waiting("PodInitializing") }],
  });
  const again = (reason: string) => ({
    containerStatuses: [{ name: "main", state: waiting(reason), lastState: done(1, 3) }],
  });
  const initContainers = [
    { name: "step", image: "x" },
    { name: "proxy", image: "x", restartPolicy: "Always" },
  ];

  async function timedOutAt(pod: object, change: (world: any) => unknown) {
    const given = template(
      ["manual"],
      { taskPendingTimeoutSeconds: 6 },
      { initContainers, ...pod },
    );
    const world = await running(given, { checked: false });
    await change(world);
    await world.until(100);
    return world.status("j").tasks[0].finishTimestamp;
  }

  it.each([
    ["spares a working init container", init(started), undefined],
    ["counts from the end of the last init container", init(done(0, 3)), 9],
    ["is not put off by a native sidecar", init(started, "proxy"), 6],
    ["spares a container between restarts", again("CrashLoopBackOff"), undefined],
    ["ends a container that cannot be restarted", again("ImagePullBackOff"), 9],
  ])("%s", async (_, status, seconds) => {
    const finished = await timedOutAt({}, (world) => world.setStatus(world.pod("j.1"), status));
    // The kubelet takes two seconds to stop a container.
    expect(finished && [at(seconds!), at(seconds! + 2)].includes(finished)).toBe(seconds && true);
  });

  it("counts from when the scheduling gates are lifted, under any leader", async () => {
    const finished = await timedOutAt({ schedulingGates: [{ name: "kueue" }] }, async (world) => {
      await world.until(30);
      world.patch(world.pod("j.1"), { spec: { schedulingGates: null } });
      await world.until(32);
      await world.downUntil(33);
    });
    expect(finished).toBe(at(36));
  });
});

it("does not count the restarts of a native sidecar against restartLimit", async () => {
  const initContainers = [{ name: "proxy", image: "x", restartPolicy: "Always" }];
  const world = await running(template(["hang"], { restartLimit: 2 }, { initContainers }));
  world.setStatus(world.pod("j.1"), {
    initContainerStatuses: [{ name: "proxy", restartCount: 5 }],
  });
  await world.until(20);
  expect(world.phase()).toBe("Running");
});

it("does not take a later eviction for the signal that had cut a pod short", async () => {
  const world = await running(template(["greedy", "5"]));
  await world.downUntil(40, async () => {
    await world.until(20);
    evict(world, world.pod("j.1"));
  });
  await world.until(60);
  expect([world.phase(), world.outcomes()]).toEqual(["Failed", ["Evicted"]]);
});
