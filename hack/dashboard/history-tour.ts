/** A walk through the views of past runs, with a real archive. */
import { join } from "node:path";
import type { Page } from "playwright-core";
import { Daemon, run } from "../cluster/daemon.ts";
import { startPostgres } from "../servers/postgresql.ts";
import type { Server } from "../servers/server.ts";
import { linkOf } from "./browser.ts";

const ROOT = join(import.meta.dirname, "../..");

export interface HistoryScene {
  readonly link: string;
  readonly database: Server;
  readonly stop: () => Promise<unknown>;
}

/** `tenpu local` with a daily, an hourly and a minutely JobConfig, and weeks of their runs. */
export async function startHistoryScene(folder: string): Promise<HistoryScene> {
  const [{ server: database, url }, kubeconfig] = [
    await startPostgres(),
    join(folder, "history.kubeconfig"),
  ];
  const local = Daemon.spawn(
    [
      process.execPath,
      join(ROOT, "dist/cli/main.js"),
      "local",
      "--kubeconfig-out",
      kubeconfig,
      "--archive",
      url,
    ],
    join(folder, "history.log"),
  );
  const stop = (): Promise<void> => local.stop("SIGTERM").then(() => database.stop());
  try {
    const link = await linkOf(local);
    await run([
      process.execPath,
      "--import=tsx",
      join(ROOT, "test/browser/history-scene.ts"),
      url,
      kubeconfig,
    ]);
    return { link, database, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Calls `shoot` in each view and dialog, from the overview on. */
export async function historyTour(
  page: Page,
  shoot: (view: string, fullPage?: boolean) => Promise<unknown>,
): Promise<void> {
  const open = async (name: string, then: string): Promise<void> => {
    await page.getByRole("link", { name, exact: true }).first().click();
    await page.getByText(then).first().waitFor();
  };
  const openHistory = async (name: string): Promise<void> => {
    await open("Overview", "Need attention");
    await open(name, "Did it run");
    await open("History", "95th percentile");
  };
  await open("Runs", "Page 1");
  await page.getByLabel("Failed only").check();
  await page.getByText("Page 1").waitFor({ state: "hidden" });
  await shoot("runs", false);
  await openHistory("reconcile-ledger");
  await shoot("history-hourly");
  await openHistory("fx-rates");
  await shoot("history-minutely");
  await page.getByRole("button", { name: "3 months" }).click();
  await page.getByText("This is partial").waitFor();
  await shoot("history-partial");
  await page
    .getByRole("button", { name: /× No run/ })
    .first()
    .click();
  await shoot("history-cell", false);
  await page.keyboard.press("Escape");
  await openHistory("payouts");
  await page.getByLabel("Text to find").fill("gateway");
  await page.getByLabel("Runs to search").selectOption("30");
  await page.getByText("Found in").waitFor();
  await shoot("history-daily");
  await page.getByRole("region", { name: "Search the logs" }).getByRole("link").first().click();
  await page.getByText("Only the lines that hold").waitFor();
  await page.getByText("Reading…").waitFor({ state: "hidden" });
  await shoot("archived-run");
}
