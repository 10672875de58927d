// Each view, against `tenpu local`. The browser is in India, five and a half hours ahead of UTC.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { Daemon } from "../../hack/cluster/daemon.ts";
import { linkOf, startUi } from "../../hack/dashboard/browser.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { barriersOf, button, rowOf, section, shows, useBrowser } from "../support/browser.ts";
import { job, jobConfig, template, withSidecar } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, TENPU } from "../support/processes.ts";
import { observed, reader } from "../support/real-cluster.ts";

const MARKUP = `<img src=x onerror="document.title='run'"><b>bold</b>`;
const [folder, open] = [scratchFolder(), useBrowser()];
let local: Awaited<ReturnType<typeof startLocal>>;
let link: string;
const shell = (script: string, rest = {}) =>
  template(["sh", "-c", script], rest, { terminationGracePeriodSeconds: 1 });
const add = (name: string, given: object) =>
  local.client.create(JOB_CONFIGS, jobConfig(name, given));
const run = (name: string, spec: object) => local.client.create(JOBS, job(name, spec));
const names = (page: any) =>
  page.getByRole("table", { name: "JobConfigs" }).locator("td:first-child > a").allInnerTexts();

beforeAll(async () => {
  local = await startLocal(folder);
  link = await linkOf(local.daemon);
});
afterAll(() => local?.stop());

describe("the overview", () => {
  it("says how to begin, and fills in without a reload", async () => {
    const page = await open(link);
    await shows(page, "No JobConfigs yet", "kubectl apply");
    expect(await barriersOf(page)).toEqual([]);
    await add("annual", { cron: "30 9 1 1 *", timezone: "Asia/Tokyo", namespace: "finance" });
    await shows(
      rowOf(page, "annual"),
      /At 09:30.*January/,
      /Jan 1(, \d+)?, 06:00 · in /,
      "09:30 Asia/Tokyo",
      "No runs yet",
    );
    expect(page.url()).not.toContain("token");
  });

  it("puts trouble first, with results and counts", async () => {
    await add("busy", { policy: "Enqueue", template: shell("sleep 600") });
    await add("wrong", { template: shell("exit 3") });
    for (const name of ["busy-1", "busy-2", "busy-3"]) await run(name, { configName: "busy" });
    await run("wrong-1", { configName: "wrong" });
    const page = await open(link);
    await shows(rowOf(page, "wrong"), "Failed", "status 3", "Only by hand", "Oldest first: failed");
    await shows(rowOf(page, "busy"), /Oldest first: running 1 2$/);
    expect(await names(page)).toEqual(["wrong", "busy", "annual"]);
  });

  it("keeps the search and the filters in the address", async () => {
    const page = await open(link);
    const lists = (...wanted: string[]) =>
      eventually(async () => expect(await names(page)).toEqual(wanted));
    await page.getByLabel("Namespace").selectOption("default");
    await page.getByRole("searchbox").pressSequentially("BUS");
    await lists("busy");
    expect(new URL(page.url()).search).toBe("?namespace=default&q=BUS");
    await page.reload();
    await lists("busy");
    expect(await page.getByRole("searchbox").inputValue()).toBe("BUS");
    await page.getByRole("link", { name: "Need attention" }).click();
    await shows(page, "No JobConfig matches");
    await page.goBack();
    await lists("busy");
    await page.getByRole("searchbox").fill("nothing");
    await page.getByRole("link", { name: "Clear the filters" }).click();
    await lists("wrong", "busy", "annual");
  });

  it("pages a long list", async () => {
    const cron = `${(new Date().getUTCMinutes() + 40) % 60} * * * *`;
    for (let i = 10; i < 70; i++) await add(`pile-${i}`, { cron, namespace: "pile" });
    const page = await open(link, "/?namespace=pile");
    await shows(page, "Page 1 of 2", "pile-59");
    await button(page, "Next").click();
    await shows(page, "Page 2 of 2");
    expect(await names(page)).toEqual(Array.from({ length: 10 }, (_, i) => `pile-${60 + i}`));
  });
});

describe("the timeline", () => {
  it("shows a pile-up in its minute, counting every page", async () => {
    const page = await open(link, "/timeline?namespace=pile");
    const { status } = await observed(() => reader(local, "pile").config("pile-10"));
    const inIndia = new Date(Date.parse(status.nextScheduled) + 5.5 * 3_600_000)
      .toISOString()
      .slice(11, 16);
    await shows(section(page, "Starts per minute"), `60 at ${inIndia}`);
    await shows(page.getByRole("listitem").filter({ hasText: "pile-10" }), "1 tick to come");
    await page.getByLabel("Time span").selectOption("24 hours");
    await shows(page.getByRole("listitem").filter({ hasText: "pile-10" }), "12 ticks to come");
  });

  it("draws a run as a bar that leads to its Job", async () => {
    const page = await open(link, "/timeline?span=10");
    await page.getByTitle(/^wrong-1: failed/).click();
    await shows(page.getByRole("heading", { level: 1 }), "wrong-1");
  });
});

describe("a JobConfig", () => {
  it("has its runs, its skipped ticks, the reason and the manifest", async () => {
    await add("slow", { cron: "* * * * * * *", policy: "Forbid", template: shell("sleep 600") });
    const page = await open(link, "/jobconfigs/default/slow");
    await shows(
      section(page, "Runs"),
      /slow\.\d+ Running [\d:]+ (\w+ \d+, )?[\d:]+ UTC <?\ds [2-9]s/,
    );
    await shows(
      section(page, "Skipped ticks"),
      /An earlier run was still going ConcurrencyForbidden \d+/,
    );
    await shows(
      section(page, "Did it run, and if not, why?"),
      /Its slots are all held by slow\.\d+/,
      "tenpu kill",
    );
    await shows(section(page, "Events"), "SkippedJobSchedule");
    await page.getByText("Manifest").click();
    await shows(page.locator("pre"), "kind: JobConfig", "policy: Forbid");
    await local.client.delete(JOB_CONFIGS, { namespace: "default", name: "slow" });
    await shows(page, "Not found", 'There is no JobConfig "slow" in namespace "default"');
  });

  it("has the trigger values behind its scaling", async () => {
    const metadata = {
      timezone: "UTC",
      start: "0 0 1 1 *",
      end: "59 23 31 12 *",
      desiredReplicas: "2",
    };
    await add("scaled", {
      scale: { pollingInterval: 1, triggers: [{ type: "cron", name: "office", metadata }] },
      template: shell("sleep 600"),
    });
    const page = await open(link, "/jobconfigs/default/scaled");
    await shows(section(page, "Last scaling decision"), "office Active 2 1", "wanted 2 Jobs");
  });
});

describe("a Job", () => {
  it("has its indexes and attempts, each with its own log", async () => {
    const script =
      'echo "${task.index_key} try $TENPU_ATTEMPT"; test ${task.index_key} = eu -o $TENPU_ATTEMPT = 2';
    await run("spread", {
      template: shell(script, { maxAttempts: 2, parallelism: { withKeys: ["eu", "us"] } }),
    });
    const page = await open(link, "/jobs/default/spread");
    await shows(section(page, "Parallel indexes"), "2 of 2 succeeded");
    await shows(rowOf(page, "us, attempt 1"), "Failed", "status 1");
    await rowOf(page, "us, attempt 1").getByRole("button").click();
    await shows(section(page, "Log"), "us try 1", "The log has ended");
    await button(page, /^eu/).click();
    await shows(section(page, "Log"), "eu try 1");
    expect(await page.getByRole("row").count()).toBe(2);
    await page.getByRole("link", { name: "Overview" }).click();
    await shows(section(page, "Jobs without a JobConfig"), "spread");
  });

  it("has its Events", async () => {
    await shows(
      section(await open(link, "/jobs/default/wrong-1"), "Events"),
      "Warning:",
      "status 3",
    );
  });

  it("follows the log of any container as it is written", async () => {
    const gate = join(folder, "gate");
    const script = `printf '\\033[31mfirst\\033[0m é\\n'; until test -e ${gate}; do sleep 0.1; done; echo second; sleep 600`;
    await run("talker", {
      template: withSidecar(shell(script), ["sh", "-c", "echo aside; sleep 600"]),
    });
    const page = await open(link, "/jobs/default/talker");
    await shows(section(page, "Log"), " first é Following");
    writeFileSync(gate, "");
    await shows(section(page, "Log"), "first é second");
    await page.getByLabel("Container").selectOption("proxy");
    await shows(page.locator("pre.log"), /^aside $/);
  });

  it("keeps the end of a huge log, and says so", async () => {
    await run("flood", { template: shell("seq 200000") });
    await shows(
      section(await open(link, "/jobs/default/flood"), "Log"),
      "199999 200000",
      "This is its last part",
    );
  });
});

describe("the page", () => {
  it("shows markup in options, logs and manifests as text", async () => {
    const options = [{ name: "note", label: MARKUP, type: "String", string: { default: MARKUP } }];
    await add("markup", { options, template: template(["echo", "${option.note}"]) });
    const page = await open(link, "/jobconfigs/default/markup");
    await button(page, "Run now").click();
    await shows(page.getByRole("dialog"), MARKUP);
    await button(page, "Start the Job").click();
    await shows(section(page, "Log"), MARKUP);
    await shows(section(page, "Options"), MARKUP);
    await page.getByText("Manifest").click();
    expect(await page.locator("main img, main b").count()).toBe(0);
    expect(await page.title()).toMatch(/^markup-\w{5} · Tenpu$/);
  });

  it("shows nothing without the token, and takes a link that is pasted in", async () => {
    const page = await open(link.replace(/#.*/, ""));
    await shows(page, "Open the link that tenpu printed");
    expect(await page.content()).not.toContain("busy");
    await page.goto(link);
    await shows(page, "busy");
  });

  it("says when it has lost the cluster or the command, and recovers", async () => {
    const ui = startUi(join(folder, "ui.log"), "--kubeconfig", local.kubeconfig);
    onTestFinished(async () => void (await ui.stop()));
    const page = await open(await linkOf(ui));
    await shows(page, "Live", "busy");
    local.daemon.signal("SIGSTOP");
    await shows(page, "Offline", "The cluster cannot be reached", "busy").finally(() =>
      local.daemon.signal("SIGCONT"),
    );
    expect(await barriersOf(page)).toEqual([]);
    await add("afterwards", {});
    await shows(page, "Live", "afterwards");
    expect(await ui.stop("SIGINT")).toBe(0);
    await shows(page, "Offline", "The tenpu command does not answer", "busy");
  });

  it("is opened by a link that works once, and is not the token", async () => {
    const [opener, opened] = [join(folder, "opener"), join(folder, "opened")];
    writeFileSync(opener, `#!/bin/sh\necho "$1" >${opened}.part; mv ${opened}.part ${opened}`, {
      mode: 0o755,
    });
    const ui = Daemon.spawn(
      [
        "env",
        `BROWSER=${opener}`,
        ...TENPU,
        "ui",
        "--kubeconfig",
        local.kubeconfig,
        "-n",
        "finance",
      ],
      join(folder, "opening.log"),
    );
    onTestFinished(async () => void (await ui.stop()));
    await ui.until("the browser", () => existsSync(opened));
    const given = readFileSync(opened, "utf8").trim();
    expect(given).not.toContain((await linkOf(ui)).split("token=")[1]);
    await shows(await open(given), "annual", "1 JobConfigs");
    await shows(await open(given), "Open the link that tenpu printed");
  });
});
