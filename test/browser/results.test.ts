// What `get`, `why` and the dashboard show once the Jobs are gone, against `tenpu local`.
import { afterAll, beforeAll, expect, it } from "vitest";
import { linkOf } from "../../hack/dashboard/browser.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { NOTIFIERS } from "../../src/api/notifier.ts";
import { barriersOf, section, shows, useBrowser } from "../support/browser.ts";
import { job, jobConfig, notifier } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";

const [folder, open] = [scratchFolder(), useBrowser()];
let local: Awaited<ReturnType<typeof startLocal>>;
const tenpu = async (...words: string[]) =>
  (await tenpuAsync([...words, "--kubeconfig", local.kubeconfig])).stdout;

beforeAll(async () => {
  local = await startLocal(folder);
  const { client } = local;
  await client.create(NOTIFIERS, notifier("unreachable"));
  await client.create(NOTIFIERS, notifier("elsewhere", { selector: { matchLabels: { a: "b" } } }));
  const command = ["sh", "-c", "test $TENPU_JOB = first"];
  const config = jobConfig("pay", { command, history: { ttlSecondsAfterFinished: 0 } });
  await client.create(JOB_CONFIGS, {
    ...config,
    spec: { ...config.spec, expect: { successEverySeconds: 1 } },
  });
  const status = async () => (await client.get(JOB_CONFIGS, config.metadata))?.status;
  for (const name of ["first", "second"]) {
    await client.create(JOBS, job(name, { configName: "pay" }));
    await eventually(async () => expect((await status())?.recentResults?.[0]?.name).toBe(name));
  }
  await eventually(async () => {
    expect((await client.list(JOBS)).items).toEqual([]);
    expect((await status())?.conditions?.at(-1)).toMatchObject({ type: "Overdue", status: "True" });
  });
});
afterAll(() => local?.stop());

it("get lists the results", async () => {
  expect(await tenpu("get", "jobconfig", "pay")).toMatch(
    /State: +Overdue: no Job has succeeded[^]*\nsecond +\S+Z +Failed +Error +\d+s\nfirst +\S+Z +Success +- +\d+s\n/,
  );
});

it("why sums them up, and says who has not been told", async () => {
  expect(await tenpu("why", "pay")).toMatch(
    /It is Overdue[^]*Of its last 2 Jobs, 1 did not succeed: \S+ \(Error\)[^]*Notifier "unreachable" has yet to deliver/,
  );
});

it("the dashboard shows them, and the Notifiers that select the JobConfig", async () => {
  const page = await open(await linkOf(local.daemon));
  await page.getByRole("link", { name: "pay", exact: true }).click();
  await shows(
    section(page, "Results of Jobs that are gone"),
    /second\s+Error\s+Failed[^]*first\s+Succeeded/,
  );
  await shows(
    section(page, "Notifiers"),
    "unreachable",
    "Not ready",
    /Waiting to be delivered: \d/,
  );
  expect(await section(page, "Notifiers").innerText()).not.toContain("elsewhere");
  expect(await barriersOf(page)).toEqual([]);
});

it("the views of past runs show them too, and say that there is no archive", async () => {
  const page = await open(await linkOf(local.daemon), "/runs");
  await shows(page, "This cluster has no archive", /second .*Failed.* first .*Succeeded/);
  expect(await barriersOf(page)).toEqual([]);
  await page.getByRole("link", { name: "pay", exact: true }).first().click();
  await shows(page, "This cluster has no archive", "Median");
  await page.getByRole("button", { name: /Failed/ }).click();
  await shows(page.getByRole("dialog"), "second");
  expect(await barriersOf(page)).toEqual([]);
});
