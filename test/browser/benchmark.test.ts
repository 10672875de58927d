// The benchmark finds things on the pages by their markup, and CI does not run the benchmark.
import { expect, it, onTestFinished } from "vitest";
import { timeVisit } from "../../hack/bench/dashboard.ts";
import { launchBrowser, linkOf } from "../../hack/dashboard/browser.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { jobConfig } from "../support/objects.ts";
import { scratchFolder, startLocal } from "../support/processes.ts";

const folder = scratchFolder();

it("the benchmark finds all that it times", async () => {
  const local = await startLocal(folder);
  onTestFinished(() => local.stop());
  for (const name of ["idle-1", "idle-99"])
    await local.client.create(JOB_CONFIGS, jobConfig(name, { cron: "0 0 1 1 *" }));
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ locale: "en-US" });
  await timeVisit(page, await linkOf(local.daemon), 2);
  expect(await page.getByRole("link", { name: /^idle-/ }).allInnerTexts()).toEqual(["idle-99"]);
});
