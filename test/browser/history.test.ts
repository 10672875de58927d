// The views of past runs, against `tenpu local` and a real PostgreSQL.
import { afterAll, beforeAll, expect, it } from "vitest";
import {
  type HistoryScene,
  historyTour,
  startHistoryScene,
} from "../../hack/dashboard/history-tour.ts";
import { LOOKS } from "../../hack/dashboard/tour.ts";
import {
  barriersOf,
  button,
  closeAndClick,
  section,
  shows,
  useBrowser,
} from "../support/browser.ts";
import { eventually, scratchFolder } from "../support/processes.ts";

const [folder, open] = [scratchFolder(), useBrowser()];
const PAYOUTS = "/jobconfigs/payments/payouts/history";
let scene: HistoryScene;
beforeAll(async () => void (scene = await startHistoryScene(folder)));
afterAll(() => scene?.stop());

it("has no barrier in any view", async () => {
  const page = await open(scene.link, "", LOOKS.light);
  await historyTour(page, async (view) => expect(await barriersOf(page), view).toEqual([]));
});

it.each(["dark", "narrow"] as const)("has none when %s either", async (look) => {
  const page = await open(scene.link, `${PAYOUTS}?find=gateway`, LOOKS[look]);
  await shows(page, "Median", "Found in");
  expect(await barriersOf(page)).toEqual([]);
  await button(page, /: Failed$/)
    .last()
    .click();
  expect(await barriersOf(page)).toEqual([]);
  await page.goto(new URL("/runs?for=payouts&failed=true", scene.link).href);
  await shows(page, "exited with status 1");
  expect(await barriersOf(page)).toEqual([]);
});

it("pages through the runs, each once, and filters them", async () => {
  const page = await open(scene.link, "/runs?for=payouts");
  const names = () => page.locator("tbody td:first-child > :first-child").allInnerTexts();
  await shows(page, "Page 1");
  const first = await names();
  await button(page, "Older").click();
  await eventually(async () => expect(await names()).toHaveLength(6));
  const all = [...first, ...(await names())];
  expect(all).toEqual([...new Set(all)].sort().reverse());
  await button(page, "Newer").click();
  await eventually(async () => expect(await names()).toEqual(first));
  await page
    .getByLabel("Ended before")
    .fill(new Date(Date.now() - 30 * 86_400_000).toISOString().slice(0, 16));
  await page.getByLabel("Failed only").check();
  await eventually(async () => expect(await names()).toHaveLength(1));
  await page.goBack();
  await eventually(async () => expect(await names()).toEqual(first));
  expect(await page.getByLabel("Failed only").isChecked()).toBe(false);
});

it("opens a cell's run by keyboard, with its log, and searches that", async () => {
  const page = await open(scene.link, PAYOUTS);
  await shows(page, "Succeeded 50", "Failed 4", "No run 2", /Median \dm.* of 50 runs/);
  await button(page, "Later").focus();
  for (const key of ["Tab", "ArrowLeft", "Enter"]) await page.keyboard.press(key);
  await shows(page, "The archive", "Found 1207 payouts in EUR Sending");
  await page.getByLabel("Find in this log").fill("batch");
  await shows(section(page, "Log").locator("pre"), /^Sending batch 1 of 3 ?$/);
});

it("finds a text in the logs, shows it as text, and reruns a hit from its Job's address", async () => {
  const page = await open(scene.link, `${PAYOUTS}?find=<h1>&days=90`);
  const search = section(page, "Search the logs");
  await shows(search, "Found in 4 of 55 logs", "503: <h1>Unavailable</h1>");
  const pod = await search.getByRole("link").last().innerText();
  await page.goto(new URL(`/jobs/payments/${pod.replace(/\.1$/, "")}`, scene.link).href);
  await shows(section(page, "Log"), "503: <h1>Unavailable</h1>");
  await button(page, "Rerun").click();
  await button(page, "Start the Job").click();
  await shows(section(page, "Log"), "paid");
});

it("opens a cell, and its backfill, just after another dialog has been closed", async () => {
  const page = await open(scene.link, PAYOUTS);
  const cell = button(page, /: No run$/).first();
  await cell.click();
  const dialog = await closeAndClick(page, cell);
  expect(await button(dialog, "All 2 in a row").count()).toBe(1);
  await button(dialog, "All 2 in a row").click();
  await shows(dialog, "Start 2 Jobs");
  await closeAndClick(page, cell, "All 2 in a row");
  expect(await dialog.getByRole("heading").allInnerTexts()).toEqual(["Backfill payouts"]);
});

it("backfills the days that had no run, which then turn green", async () => {
  const page = await open(scene.link, PAYOUTS);
  await button(page, /: No run$/)
    .first()
    .click();
  await button(page, "All 2 in a row").click();
  await button(page, "Start 2 Jobs").click();
  await eventually(async () => expect(await button(page, /: No run$/).count()).toBe(0));
  await shows(section(page, "Results"), /Succeeded 5[23]/);
});

it("says that the archive is down, and recovers", async () => {
  const page = await open(scene.link, "/runs?for=fx-rates");
  await shows(page, "Page 1");
  await scene.database.restart(async () => {
    await shows(page, "Older runs are not shown", "the archive is down");
    await shows(await open(scene.link, "/jobs/payments/x"), "The archive cannot be read");
  });
  await shows(page, "Page 1");
});
