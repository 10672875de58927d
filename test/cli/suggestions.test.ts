// Every command that is suggested is run as printed, beside objects of the same name in the
// context's own namespace and in the cluster of the current context.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { PODS } from "../../src/api/kubernetes.ts";
import { iso, job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";
import { commandsIn, CONTEXT, shellIn, twoContexts } from "../support/suggestions.ts";

const [folder, namespace] = [scratchFolder(), "team"];
const shell = shellIn(folder);
let local: Awaited<ReturnType<typeof startLocal>>;
let other: typeof local;
let kubeconfig: string;

beforeAll(async () => {
  [local, other] = await Promise.all([startLocal(folder), startLocal(folder)]);
  kubeconfig = twoContexts(folder, local.kubeconfig, other.kubeconfig);
});
afterAll(() => Promise.all([local?.stop(), other?.stop()]));

const script = (text: string, rest = {}) =>
  template(["sh", "-c", text], rest, { terminationGracePeriodSeconds: 1 });
const here = () => reader(local, namespace);
const addConfig = (name: string, given = {}) =>
  local.client.create<any>(
    JOB_CONFIGS,
    jobConfig(name, { namespace, command: ["true"], ...given }),
  );
const addJob = (name: string, spec: object) =>
  local.client.create(JOBS, job(name, spec, { namespace }));
const configOf = (name: string) => local.client.get<any>(JOB_CONFIGS, { namespace, name });
const tenpu = (...args: string[]) =>
  tenpuAsync([...args, "-n", namespace, "--context", CONTEXT], { KUBECONFIG: kubeconfig });

const suggestion = (name: string, verb: string) =>
  eventually(async () => {
    const { stdout } = await tenpu("why", name);
    const command = commandsIn(stdout).find((each) => each.startsWith(`tenpu ${verb} `));
    expect(command, stdout).toBeDefined();
    return command!;
  });

async function paste(command: string, env: object = { KUBECONFIG: kubeconfig }) {
  const { status, stdout, stderr } = await shell(command, env);
  expect(status, `${command}\n${stderr}`).toBe(0);
  return stdout;
}

describe.concurrent("a suggested command", () => {
  it("kills the Job that was meant, and none of its name elsewhere", async () => {
    const sleeping = script("sleep 600");
    await addConfig("full", { policy: "Enqueue", template: sleeping });
    await addJob("holder", { configName: "full", killTimestamp: iso(Date.now() + 3_600_000) });
    await here().reaches("holder", "Running");
    await addJob("waiter", { configName: "full" });
    const decoys = [
      [local, "default"],
      [other, namespace],
      [other, "default"],
    ] as const;
    for (const [{ client }, namespace] of decoys)
      await client.create(JOBS, job("holder", { template: sleeping }, { namespace }));
    await paste(await suggestion("waiter", "kill"));
    await here().reaches("holder", "Killed");
    for (const [{ client }, namespace] of decoys)
      expect(
        (await client.get(JOBS, { namespace, name: "holder" }))!.spec.killTimestamp,
      ).toBeUndefined();
  });

  it.each([
    ["count", { withCount: 2 }, "${task.index_num}", "1"],
    ["keys", { withKeys: ["good", "-it's bad"] }, "${task.index_key}", "-it's bad"],
    ["matrix", { withMatrix: { a: ["x"], b: ["y", "z,c"] } }, "${task.index_matrix.b}", "z,c"],
  ])(
    "prints the log of the index that failed, and runs the Job again: %s",
    async (name, parallelism, index, bad) => {
      await addJob(name, {
        template: script(`echo "${index}"; test "${index}" != "${bad}"`, { parallelism }),
      });
      await here().reaches(name, "Failed");
      expect(await paste(await suggestion(name, "logs"))).toBe(`${bad}\n`);
      expect(await paste(await suggestion(name, "rerun"))).toMatch(`Job team/${name}-`);
    },
  );

  it("prints the log of the attempt before a retry", async () => {
    await addJob("retrying", {
      template: script("echo first; exit 1", { maxAttempts: 2, retryDelaySeconds: 600 }),
    });
    expect(await paste(await suggestion("retrying", "logs"))).toBe("first\n");
  });

  it("is not offered for a log that has gone with its pod", async () => {
    await addJob("evicted", { template: script("sleep 600") });
    await here().reaches("evicted", "Running");
    await local.client.delete(PODS, { namespace, name: "evicted.1" });
    await suggestion("evicted", "rerun");
    expect((await tenpu("why", "evicted")).stdout).not.toContain("tenpu logs");
  });

  it("waits for a slot that Forbid would refuse", async () => {
    await addConfig("busy", {
      policy: "Forbid",
      template: script("test ${job.name} != broken || exit 1; sleep 600"),
    });
    await addJob("broken", { configName: "busy" });
    await here().reaches("broken", "Failed");
    await eventually(() => addJob("runner", { configName: "busy" }));
    await eventually(async () => expect((await configOf("busy")).status.active).toBe(1));
    const name = /team\/(\S+)/.exec(await paste(await suggestion("broken", "rerun")))![1]!;
    await here().reaches(name, "Queued");
  });

  it("runs a JobConfig that has no schedule, under a --kubeconfig that was given", async () => {
    await addConfig("manual");
    await suggestion("manual", "run");
    const { stdout } = await tenpu("why", "manual", "--kubeconfig", kubeconfig);
    expect(await paste(commandsIn(stdout)[0]!, {})).toMatch("Job team/manual-");
  });

  it("keeps to its cluster when the current context changes afterwards", async () => {
    await addConfig("off", { cron: "0 0 1 1 *", schedule: { disabled: true } });
    await suggestion("off", "enable");
    const { stdout } = await tenpuAsync(["why", "off", "-n", namespace], {
      KUBECONFIG: local.kubeconfig,
    });
    await paste(commandsIn(stdout)[0]!, { KUBECONFIG: `${kubeconfig}:${local.kubeconfig}` });
    expect((await configOf("off")).spec.schedule.disabled).toBeUndefined();
  });

  it.each(["why", "get jobconfig", "enable"])(
    "resumes a stopped schedule, from %s",
    async (verb) => {
      const name = `stopped-${verb[0]}`;
      await addConfig(name, { cron: "* * * * * * *", schedule: { stopAfter: { runs: 1 } } });
      await suggestion(name, "resume");
      const { stdout, stderr } = await tenpu(...verb.split(" "), name);
      expect(await paste(commandsIn(stdout + stderr)[0]!)).toContain("resumed");
    },
  );

  it("follows a backfill", async () => {
    await addConfig("daily", { cron: "@daily" });
    const { stdout } = await tenpu(
      "backfill",
      "daily",
      "--from",
      "2025-01-01",
      "--to",
      "2025-01-01",
    );
    expect(await paste(commandsIn(stdout)[0]!)).toContain("Completed: 1 succeeded");
  });
});

it("a suggested backfill runs the ticks that an outage has missed", async () => {
  const startMs = Date.now() + 4000;
  const constraints = { notBefore: iso(startMs), notAfter: iso(startMs + 2000) };
  const schedule = { constraints, catchUp: { policy: "All", windowSeconds: 1 } };
  await addConfig("missed", { cron: "* * * * * * *", schedule });
  local.daemon.signal("SIGSTOP");
  await sleep(startMs + 5000 - Date.now());
  local.daemon.signal("SIGCONT");
  expect(await paste(await suggestion("missed", "backfill"))).toContain("runs 3 Jobs");
});
