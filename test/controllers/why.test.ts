import { expect, it } from "vitest";
import { explainJobConfig } from "../../src/manage/why-job-config.ts";
import { explainJob } from "../../src/manage/why-job.ts";
import { backlog, job, jobConfig, template } from "../support/objects.ts";
import { at, refusal, scenario } from "../support/scenario.ts";

const cron = "0/10 * * * * * *";

function why(world: any, name: string): string {
  const around = { configs: world.configs(), jobs: world.jobs(), nowMs: world.time.nowMs() };
  const explanations = world.config(name)
    ? explainJobConfig(world.config(name), around)
    : explainJob(world.job(name), around);
  return explanations.map(({ what, mend }) => `${what} ${mend ?? ""}`).join("\n");
}

it.each([
  [{}, /runs only by hand. tenpu run a/],
  [{ cron, schedule: { disabled: true } }, /disabled. tenpu enable a/],
  [
    { cron, schedule: { stopAfter: { consecutiveFailures: 1 } }, command: ["fail", "1"] },
    /after 1 failure.* tenpu resume a[^]*exited with status 1/,
  ],
  [
    { cron, schedule: { exclude: { dates: ["2030-06-15"] } } },
    /the date is excluded[^]*next run is at 2030-06-16T00:00:00Z/,
  ],
  [
    { cron, schedule: { exclude: { calendars: ["holidays"] } } },
    /held, since the calendar "holidays"/,
  ],
  [
    { cron, policy: "Forbid", command: ["hang"] },
    /Forbid allows 1[^]*held by a.\d+ \(Running since .*tenpu kill a.\d+/,
  ],
  [{ cron, command: ["pend"] }, /ImagePullBackOff.* Check the image/],
  [{ cron: "61 * * * *" }, /not valid: .*minute field/],
  [{ cron: "0 0 30 2 *" }, /no tick in the future/],
  [{ scale: { triggers: [backlog("bad")] } }, /trigger "redis" cannot be read: refused/],
  [{ scale: { triggers: [backlog("empty")] } }, /reads 0, which is not above/],
  [{ scale: { triggers: [backlog("empty")], paused: true } }, /paused/],
  [
    {
      scale: { triggers: [backlog("empty")], minReplicaCount: 3, pollingInterval: 1 },
      command: ["fail", "0"],
    },
    /failures in a row, it creates no triggered Job before 2030-.* tenpu logs a.t/,
  ],
])("explains the JobConfig %j", async (given, pattern) => {
  const world = await scenario({ webhook: false });
  world.backlogs.bad = "error";
  world.create(jobConfig("a", given));
  await world.until(25);
  expect(why(world, "a")).toMatch(pattern);
});

const scale = { triggers: [backlog("empty")] };

it.each([
  [
    { cron },
    { spec: { schedule: { disabled: true } } },
    /^Its schedule is disabled.*\nNo operator/,
  ],
  [{ cron }, { spec: { schedule: null } }, /^It has no schedule.*\nNo operator/],
  [{ scale }, { spec: { scale: { paused: true } } }, /^Its scaling is paused.*\nNo operator/],
  [
    { scale },
    { metadata: { annotations: { "autoscaling.keda.sh/paused": "true" } } },
    /^Its scaling is paused[^\n]*$/,
  ],
  [
    { cron, schedule: { disabled: true } },
    { spec: { schedule: { disabled: false } } },
    /^No operator[^\n]*$/,
  ],
])("explains %j straight after the edit %j", async (given, edit, pattern) => {
  const world = await scenario();
  world.create(jobConfig("a", given));
  await world.until(5);
  world.patch(world.config("a"), edit);
  expect(why(world, "a")).toMatch(pattern);
});

it("explains each way for a Job to wait", async () => {
  const world = await scenario();
  for (const name of ["a", "b"])
    world.create(jobConfig(name, { policy: "Enqueue", group: { name: "g" }, command: ["hang"] }));
  for (const name of ["a1", "a2", "b1"]) world.create(job(name, { configName: name[0] }));
  world.create(job("later", { configName: "a", startPolicy: { startAfter: at(99) } }));
  world.create(
    job("retrying", {
      template: template(["fail", "0"], { maxAttempts: 2, retryDelaySeconds: 60 }),
    }),
  );
  await world.until(3);
  world.inject(/^POST .*pods/, refusal(403, "exceeded quota"), Infinity);
  world.create(job("refused", { template: template() }));
  await world.until(6);
  expect(
    ["a1", "a2", "b1", "later", "retrying", "refused"].map((name) => why(world, name)),
  ).toEqual(
    [
      /has been running/,
      /its JobConfig to end.*held by a1/,
      /group "g".*held by a1/,
      /until .* startAfter/,
      /next is due at/,
      /exceeded quota.*resourcequota/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});
