// What the commands for past runs do in a cluster without an archive.
import { afterAll, beforeAll, expect, it } from "vitest";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { newestRun } from "../../src/manage/archive.ts";
import { LogLines } from "../../src/manage/log-lines.ts";
import { job, jobConfig } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";

const folder = scratchFolder();
let local: Awaited<ReturnType<typeof startLocal>>;
const tenpu = (line: string) => tenpuAsync([...line.split(" "), "--kubeconfig", local.kubeconfig]);

beforeAll(async () => {
  local = await startLocal(folder);
  const { client } = local;
  const config = jobConfig("pay", {
    command: ["sh", "-c", "echo from $TENPU_JOB; sleep 1; test $TENPU_JOB = kept"],
  });
  await client.create(JOB_CONFIGS, config);
  for (const [name, ttlSecondsAfterFinished] of [
    ["gone", 0],
    ["kept", 3600],
  ] as const) {
    await client.create(JOBS, job(name, { configName: "pay", ttlSecondsAfterFinished }));
    await eventually(async () =>
      expect(
        (await client.get(JOB_CONFIGS, config.metadata))?.status?.recentResults?.[0]?.name,
      ).toBe(name),
    );
  }
  await eventually(async () => expect((await client.list(JOBS)).items).toHaveLength(1));
});
afterAll(() => local?.stop());

it.concurrent("list runs shows the Jobs and the status's results, and says so", async () => {
  expect(await tenpu("list runs --no-headers")).toEqual({
    status: 0,
    stdout: expect.stringMatching(
      /^kept +pay +Adhoc .* Succeeded .*\ngone +pay .* Failed +Error .*\n$/,
    ),
    stderr: expect.stringMatching(/^This cluster has no archive, so only .*\n$/),
  });
  expect((await tenpu("list runs --for pay --failed --since 1h -o name")).stdout).toBe(
    "run.history.tenpu.dev/gone\n",
  );
  expect((await tenpu("list runs --until 1h")).stderr).toContain("No runs found");
});

it.concurrent("--grep searches the Jobs that are left, and says so", async () => {
  expect(await tenpu("logs pay --grep from")).toEqual({
    status: 0,
    stdout: "[kept] from kept\n",
    stderr: expect.stringMatching(/no archive.*\nSearched 1 log, and found 1 line/),
  });
});

it.concurrent("doctor has nothing to say of an archive", async () => {
  const { stdout } = await tenpu("doctor");
  expect([stdout.includes("Clocks"), stdout.includes("Archive")]).toEqual([true, false]);
});

it.concurrent.each([
  ["get job gone", /result Failed \(Error\) and has been deleted, and this cluster has no archive/],
  ["logs gone", /has been deleted, and this cluster has no archive/],
  ["rerun gone", /has been deleted, and this cluster has no archive/],
  ["get run gone", /this cluster has no archive/],
  ["list runs --for pya", /no JobConfig "pya".*did you mean "pay"/],
  ["list runs --until soon", /--until "soon" is not a duration or a time/],
  ["list runs --since 1d --until 2d", /--since is not before --until/],
  ["logs pay --since 1d", /add --grep TEXT/],
  ["logs kept --grep a --failed", /"kept" is a Job/],
  ["logs pay --grep a -f", /cannot be used with/],
  ["logs pay --grep=", /--grep "" can match no line/],
])("%s fails, and says why", async (line, message) => {
  expect(await tenpu(line)).toEqual({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});

it.concurrent("a 403 for an archive that is not installed means that there is none", async () => {
  const send = async (request: any, signal: AbortSignal) => {
    const response = await local.transport.send(request, signal);
    return request.path.includes("/runs") ? { ...response, status: 403 } : response;
  };
  const client = new KubeClient({ transport: { send }, clock: systemClock });
  await expect(newestRun({ client, namespace: "default" } as any, {})).rejects.toMatchObject({
    reason: "none",
  });
});

it("finds a text wherever the chunks of a log are cut", () => {
  const log = Buffer.from("één\ntwee\n\néé");
  for (let cut = 0; cut <= log.length; cut++) {
    const lines = new LogLines("éé");
    const found = [
      ...lines.add(log.subarray(0, cut)),
      ...lines.add(log.subarray(cut)),
      ...lines.end(),
    ];
    expect(found.map(String)).toEqual(["één\n", "éé\n"]);
  }
});
