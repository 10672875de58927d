import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { apiContract } from "../contract/api-contract.ts";
import { furikoCli } from "../support/furiko-cli.ts";
import { iso, job, jobConfig, template } from "../support/objects.ts";

let plane: ControlPlane;
beforeAll(async () => {
  plane = await ControlPlane.start();
  await plane.installCrds();
});
afterAll(() => plane?.stop());

describe("a real API server", () => apiContract(() => plane.transport));

describe("the CRDs, with no webhook and no operator", () => {
  it.each([
    [{ maxConcurrency: 2 }, "has no effect under Allow"],
    [{ policy: "Forbid", maxConcurrency: 0 }, "greater than or equal to 1"],
    [{ cron: "* * * * *", schedule: { cron: {} } }, "exactly one of expression and expressions"],
    [{ cron: "1,".repeat(600) }, "Too long"],
    [
      { template: template(undefined, { parallelism: { withCount: 1001 } }) },
      "less than or equal to 1000",
    ],
    [
      { template: template(undefined, { parallelism: { withCount: 1, withKeys: ["a"] } }) },
      "exactly one of withCount",
    ],
    [
      { template: template(undefined, { parallelism: { withMatrix: { a: [] } } }) },
      "at least 1 items",
    ],
    [{ options: [{ type: "Text", name: "a" }] }, "Unsupported value"],
  ])("refuse a JobConfig with %j", async (given, message) => {
    await expect(plane.client.create(JOB_CONFIGS, jobConfig("bad", given))).rejects.toThrow(
      message,
    );
  });

  const stored = async (name: string, status: any) => {
    const sidecar = { initContainers: [{ name: "proxy", image: "x", restartPolicy: "Always" }] };
    const spec = {
      type: "Adhoc",
      configName: "first",
      startPolicy: { concurrencyPolicy: "Allow" },
      template: template(undefined, {}, sidecar),
    };
    const made = await plane.client.create(JOBS, job(name, spec));
    return (await plane.client.replaceStatus(JOBS, { ...made, status })).metadata;
  };
  const running = { phase: "Running", startTime: iso(Date.now()) };

  it.each([
    { type: "Scheduled" },
    { configName: "other" },
    { optionValues: "{}" },
    { substitutions: { a: "b" } },
    { template: { maxAttempts: 2 } },
    { template: { retryDelaySeconds: 2 } },
    { template: { parallelism: { withCount: 2 } } },
    {
      template: {
        taskTemplate: { pod: { spec: { containers: [{ name: "main", image: "other" }] } } },
      },
    },
    { startPolicy: { concurrencyPolicy: "Forbid" } },
  ])("freeze %j in a started Job", async (spec) => {
    const ref = await stored(`frozen-${Math.random().toString(36).slice(2)}`, running);
    await expect(plane.client.patch(JOBS, ref, { spec })).rejects.toThrow("cannot be changed");
  });

  it("leave the TTL, the pending timeout and a queued Job's start policy open", async () => {
    const spec = {
      ttlSecondsAfterFinished: 5,
      template: { taskPendingTimeoutSeconds: 5 },
      startPolicy: { concurrencyPolicy: "Enqueue" },
    };
    expect(
      await plane.client.patch(JOBS, await stored("open", { phase: "Queued" }), { spec }),
    ).toMatchObject({ spec });
  });

  it("accept what Furiko's CLI sends: empty enums, null times and a respelt template", async () => {
    const furiko = furikoCli(plane.client, "default");
    expect((await furiko.run("some-config")).spec.configName).toBe("some-config");
    await stored("killed", running);
    expect((await furiko.kill("killed")).spec.killTimestamp).toBeDefined();
  });
});
