// logs, list, disable, a backfill's dry run and Date options, as a person uses them.
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Daemon } from "../../hack/cluster/daemon.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { G, job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, TENPU, tenpuAsync } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";

const folder = scratchFolder();
let local: Awaited<ReturnType<typeof startLocal>>;
beforeAll(async () => void (local = await startLocal(folder)));
afterAll(() => local?.stop());

const script = (text: string, rest = {}) =>
  template(["sh", "-c", text], rest, { terminationGracePeriodSeconds: 1 });

/** Each test has a namespace to itself. */
function within(namespace: string) {
  return {
    ...reader(local, namespace),
    tenpu: (line: string) =>
      tenpuAsync([...line.split(" "), "-n", namespace], { KUBECONFIG: local.kubeconfig }),
    addConfig: (name: string, given = {}) =>
      local.client.create(JOB_CONFIGS, jobConfig(name, { namespace, command: ["true"], ...given })),
    addJob: (name: string, spec: object, metadata = {}) =>
      local.client.create(JOBS, job(name, spec, { namespace, ...metadata })),
  };
}

const failure = (text: string) => ({ status: 1, stderr: expect.stringContaining(text) });
const sortedLines = (text: string) => text.trimEnd().split("\n").sort();

describe.concurrent("logs", () => {
  it("of a JobConfig are those of its latest Job that has started", async () => {
    const { tenpu, addConfig, addJob, reaches } = within("latest");
    await addConfig("report", { template: script("echo ${job.name}; sleep 1") });
    expect(await tenpu("logs report")).toMatchObject(failure('JobConfig "report" has no Job'));
    for (const name of ["z-older", "newer"]) {
      await addJob(name, { configName: "report" });
      await reaches(name, "Succeeded");
    }
    await addJob("queued", {
      configName: "report",
      startPolicy: { startAfter: "2099-01-01T00:00:00Z" },
    });
    expect(await tenpu("logs report")).toEqual({
      status: 0,
      stdout: "newer\n",
      stderr: "Showing the log of Job latest/newer\n",
    });
    await addJob("report", { template: script("echo the Job") });
    expect([
      (await tenpu("logs report -f")).stdout,
      (await tenpu("logs jobconfig/report")).stdout,
    ]).toEqual(["the Job\n", "newer\n"]);
    expect(await tenpu("logs reprot")).toMatchObject(
      failure('no Job or JobConfig "reprot" in namespace "latest"; did you mean "report"'),
    );
  });

  it("--all follows every index, and its retries, to the Job's end", async () => {
    const { tenpu, addJob } = within("all");
    const rest = { maxAttempts: 2, parallelism: { withKeys: ["eu", "us"] } };
    const startAfter = new Date(Date.now() + 12_000).toISOString().replace(/\.\d+/, "");
    await addJob("export", {
      startPolicy: { concurrencyPolicy: "Allow", startAfter },
      template: script(
        "printf 'try '; sleep 1; printf $TENPU_ATTEMPT; test ${task.index_key}$TENPU_ATTEMPT != us1",
        rest,
      ),
    });
    const { status, stdout } = await tenpu("logs export --all");
    expect([status, sortedLines(stdout)]).toEqual([0, ["[eu] try 1", "[us] try 1", "[us] try 2"]]);
    expect(sortedLines((await tenpu("logs export --all")).stdout)).toEqual([
      "[eu] try 1",
      "[us] try 2",
    ]);
    expect(await tenpu("logs export")).toMatchObject(failure("or pass --all"));
    expect(await tenpu("logs export --all -i eu")).toMatchObject(failure("cannot be used with"));
  });

  it("--all --no-follow returns while the pods still run", async () => {
    const { tenpu, addConfig, addJob } = within("so-far");
    await addConfig("wide", {
      template: script("echo old; echo up; sleep 600", { parallelism: { withCount: 10 } }),
    });
    await addJob("wide-1", { configName: "wide" });
    await eventually(async () =>
      expect(sortedLines((await tenpu("logs wide --all --no-follow --tail 1")).stdout)).toEqual(
        Array.from({ length: 10 }, (_, i) => `[${i}] up`),
      ),
    );
  });
});

describe.concurrent("list", () => {
  it("jobs picks by failure and by time, and shows the scheduled time", async () => {
    const { tenpu, addJob, reaches } = within("jobs");
    const names = async (flags: string) =>
      (await tenpu(`list jobs -o name ${flags}`)).stdout.match(/(?<=\/).*/g) ?? [];
    await addJob(
      "bad",
      { template: script("exit 1") },
      { annotations: { [`${G}schedule-time`]: "1735689600" } },
    );
    await addJob("good", { template: script("true") });
    await addJob("killed", {
      template: script("sleep 600"),
      killTimestamp: "2020-01-01T00:00:00Z",
    });
    await addJob("long", { template: script("sleep 600") });
    const phases = { bad: "Failed", good: "Succeeded", killed: "Killed", long: "Running" };
    for (const [name, phase] of Object.entries(phases)) await reaches(name, phase);
    expect(await names("--failed")).toEqual(["bad"]);
    expect(await names("--failed --running --since 1d12h")).toEqual(["bad", "long"]);
    expect(await names("--since 2025-01-01")).toEqual(Object.keys(phases));
    expect(await names("--since 1ms")).toEqual(["long"]);
    expect(await names("--since 2099-01-01T00:00:00+01:00")).toEqual([]);
    expect((await tenpu("list jobs --failed")).stdout).toMatch(
      /SCHEDULED\nbad .* 2025-01-01T00:00:00Z\n$/,
    );
    for (const text of ["5", "yesterday", "2025-02-30", "1.2.3d"])
      expect(await tenpu(`list jobs --since ${text}`)).toMatchObject(
        failure(`--since "${text}" is not a duration`),
      );
  });

  it("jobconfigs shows the dashboard's state, and no next run for a blocked one", async () => {
    const { tenpu, addConfig, addJob } = within("states");
    const cron = "0 0 1 1 *";
    const watch = Daemon.spawn(
      [...TENPU, "list", "jobconfigs", "-w", "-n", "states", "--kubeconfig", local.kubeconfig],
      join(folder, "watch"),
    );
    try {
      await addConfig("blocked", { cron, schedule: { exclude: { calendars: ["absent"] } } });
      await addConfig("failed", { cron, command: ["false"] });
      await addConfig("off", { cron, schedule: { disabled: true } });
      await addJob("failed-1", { configName: "failed" });
      await eventually(async () =>
        expect((await tenpu("list jobconfigs --no-headers")).stdout).toMatch(
          /^blocked +Blocked .* -\nfailed +Failed .*Z\noff +Disabled /,
        ),
      );
      await eventually(() => expect(watch.log).toMatch(/^NAME +STATE[^]*\nfailed +Failed /));
    } finally {
      await watch.stop();
    }
    expect((await tenpu("get jobconfig blocked")).stdout).toMatch(/State: +Blocked: .*"absent"/);
    expect((await tenpu("why blocked")).stdout).not.toContain("next run");
  });
});

it.concurrent("disable says what will still start", async () => {
  const { tenpu, addConfig, addJob, reaches } = within("disable");
  await addConfig("slow", { cron: "0 0 1 1 *", policy: "Enqueue", template: script("sleep 600") });
  await addConfig("idle", { cron: "0 0 1 1 *" });
  for (const name of ["first", "second", "third"]) await addJob(name, { configName: "slow" });
  await reaches("first", "Running");
  await tenpu("backfill slow --from 2025-01-01 --to 2025-01-01");
  expect((await tenpu("disable slow")).stderr).toMatch(
    /2 queued Jobs will still start.*\n.*backfill \w+ goes on/,
  );
  expect(await tenpu("disable idle")).toMatchObject({ status: 0, stderr: "" });
});

it.concurrent.each([
  ["allow", { policy: "Allow" }, 4, /^$/],
  [
    "forbid",
    { policy: "Forbid" },
    1,
    /--parallel 4 has no effect, since .* Forbid allows only 1 Job/,
  ],
  ["enqueue", { policy: "Enqueue", maxConcurrency: 2 }, 2, /no effect beyond 2.*maxConcurrency/],
  ["roomy", { policy: "Replace", maxConcurrency: 4 }, 4, /^$/],
  ["group", { group: { name: "g", limit: 3 } }, 3, /the group "g" allows only 3 Jobs/],
])("a dry run says how many Jobs can run at once: %s", async (name, given, atOnce, warning) => {
  const { tenpu, addConfig } = within("parallel");
  await addConfig(name, { cron: "0 2 * * *", timezone: "Asia/Kolkata", ...given });
  expect(
    await tenpu(`backfill ${name} --from 2025-01-01 --to 2025-01-01 --parallel 4 --dry-run`),
  ).toEqual({
    status: 0,
    stdout: `2025-01-01T02:00:00+05:30\nWould run 1 Job, at most ${atOnce} at a time\n`,
    stderr: expect.stringMatching(warning),
  });
});

it.concurrent("a Date option takes a plain date, from a flag or from unquoted YAML", async () => {
  const { tenpu, addConfig, addJob } = within("date");
  const options = [{ name: "day", type: "Date", date: { format: "D MMM YYYY HH:mm Z" } }];
  await addConfig("report", { options, template: script("echo ${option.day}") });
  await addJob("yaml", { configName: "report", optionValues: "day: 2030-01-31" });
  for (const line of ["run report --option day=2030-01-31 -f", "logs yaml -f"])
    expect((await tenpu(line)).stdout).toBe("31 Jan 2030 00:00 +00:00\n");
});
