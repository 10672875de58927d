// What the page says of a JobConfig's future, and its commands, pasted into a shell with no kubeconfig.
import { delimiter, join } from "node:path";
import type { Locator } from "playwright-core";
import { afterAll, beforeAll, expect, it } from "vitest";
import { Daemon } from "../../hack/cluster/daemon.ts";
import { linkOf } from "../../hack/dashboard/browser.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { CONFIG_MAPS } from "../../src/api/kubernetes.ts";
import { barriersOf, rowOf, section, shows, useBrowser } from "../support/browser.ts";
import { calendar, job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, TENPU } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";
import { CONTEXT, shellIn, twoContexts } from "../support/suggestions.ts";

const [folder, open, namespace] = [scratchFolder(), useBrowser(), "team"];
const shell = shellIn(folder);
let local: Awaited<ReturnType<typeof startLocal>>;
let other: typeof local;
let ui: Daemon;
let link: string;

beforeAll(async () => {
  [local, other] = await Promise.all([startLocal(folder), startLocal(folder)]);
  const files = [twoContexts(folder, local.kubeconfig, other.kubeconfig), other.kubeconfig];
  const command = [...TENPU, "ui", "--no-open", "--context", CONTEXT];
  ui = Daemon.spawn(
    ["env", `KUBECONFIG=${files.join(delimiter)}`, ...command],
    join(folder, "ui.log"),
  );
  link = await linkOf(ui);
});
afterAll(() => Promise.all([ui?.stop(), local?.stop(), other?.stop()]));

const script = (text: string, rest = {}) =>
  template(["sh", "-c", text], rest, { terminationGracePeriodSeconds: 1 });
const addConfig = (name: string, given = {}) =>
  local.client.create(JOB_CONFIGS, jobConfig(name, { namespace, command: ["true"], ...given }));
const addJob = (name: string, spec: object) =>
  local.client.create(JOBS, job(name, spec, { namespace }));

/** One click selects the whole command. */
async function paste(place: Locator, verb: string) {
  await place
    .locator("code", { hasText: `tenpu ${verb} ` })
    .first()
    .click();
  const command = await place.page().evaluate<string>("getSelection().toString()");
  const { status, stdout, stderr } = await shell(command);
  expect(status, `${command}\n${stderr}`).toBe(0);
  return stdout;
}

it("suggests a kill that reaches the Job on show", async () => {
  await addConfig("full", { policy: "Forbid", template: script("sleep 600") });
  await addJob("holder", { configName: "full" });
  const page = await open(link, "/jobconfigs/team/full");
  await paste(section(page, "Did it run, and if not, why?"), "kill");
  await reader(local, namespace).reaches("holder", "Killed");
});

it("suggests the log of the index that failed, and the whole of a log that is cut", async () => {
  const rest = { parallelism: { withKeys: ["eu", "us"] } };
  await addJob("export", {
    template: script("seq 6000; echo ${task.index_key}; test ${task.index_key} = eu", rest),
  });
  await reader(local, namespace).reaches("export", "Failed");
  const page = await open(link, "/jobs/team/export", { viewport: { width: 400, height: 800 } });
  for (const name of ["Where it stands", "Log"])
    expect(await paste(section(page, name), "logs")).toMatch(/^1\n[^]*\n6000\nus\n$/);
  expect(await barriersOf(page)).toEqual([]);
});

it("names the cluster also in a command that the operator wrote", async () => {
  await addConfig("once", {
    cron: "* * * * * * *",
    command: ["false"],
    schedule: { stopAfter: { consecutiveFailures: 1 } },
  });
  const page = await open(link, "/jobconfigs/team/once");
  await shows(section(page, "Events"), /tenpu resume once -n team --context 'eu/);
  expect(await paste(section(page, "Events"), "resume")).toContain("resumed");
});

it("shows a progress bar as one line", async () => {
  const bar = `echo start; for i in $(seq 9000); do printf '\\r\\033[K%060d' $i; done; printf '\\r\\ndone\\r\\n'`;
  await addJob("download", { template: script(bar) });
  const page = await open(link, "/jobs/team/download");
  await shows(section(page, "Log"), /The log has ended\.$/);
  expect(await page.locator("pre.log").textContent()).toBe(
    `start\n${"9000".padStart(60, "0")}\ndone\n`,
  );
});

it("does not call a JobConfig Healthy between its skips", async () => {
  await addConfig("slow", {
    cron: "0/2 * * * * * *",
    policy: "Forbid",
    template: script("sleep 5"),
  });
  const page = await open(link);
  await eventually(async () => {
    const { status } = await reader(local, namespace).config("slow");
    expect(status.lastResult === "Success" && status.lastScheduled > status.lastSkipped.time).toBe(
      true,
    );
  });
  await shows(rowOf(page, "slow"), "Skipped", /only 1 ran since/);
});

it("promises no tick for a Blocked JobConfig until it is mended", async () => {
  await addConfig("held", {
    cron: "*/10 * * * *",
    schedule: { exclude: { calendars: ["holidays"] } },
  });
  await addConfig("held-not", { cron: "*/10 * * * *" });
  await shows(rowOf(await open(link, "/?q=held"), "Blocked"), "holidays");
  const page = await open(link, "/timeline?q=held");
  const row = page.getByRole("listitem").filter({ hasText: /^held team/ });
  await shows(row, "Blocked", "0 ticks to come");
  await local.client.create(CONFIG_MAPS, calendar("holidays", "2001-01-01", namespace));
  await shows(row, /[56] ticks to come/);
});
