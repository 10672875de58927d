/** A walk through every view of a made-up cluster. */
import { join } from "node:path";
import type { Page } from "playwright-core";
import { Daemon } from "../cluster/daemon.ts";
import { linkOf, startUi } from "./browser.ts";

/** A cluster with an hour of history, and a dashboard for it. */
export async function startScene(
  folder: string,
): Promise<{ link: string; stop: () => Promise<unknown> }> {
  const [kubeconfig, script] = [
    join(folder, "scene.kubeconfig"),
    join(import.meta.dirname, "../../test/browser/scene.ts"),
  ];
  const scene = Daemon.spawn(
    [process.execPath, "--import=tsx", script, kubeconfig],
    join(folder, "scene.log"),
  );
  await scene.until("the scene", () => scene.log.includes("ready"));
  const ui = startUi(join(folder, "scene-ui.log"), "--kubeconfig", kubeconfig, "--context", "demo");
  return { link: await linkOf(ui), stop: () => Promise.all([ui.stop(), scene.stop()]) };
}

export const LOOKS = {
  light: { colorScheme: "light", viewport: { width: 1280, height: 800 } },
  dark: { colorScheme: "dark", viewport: { width: 1280, height: 800 } },
  narrow: { colorScheme: "light", viewport: { width: 400, height: 800 } },
} as const;

/** Calls `shoot` in each view and dialog, from the overview on. */
export async function tour(
  page: Page,
  shoot: (view: string, fullPage?: boolean) => Promise<unknown>,
): Promise<void> {
  const open = async (name: string, then: string): Promise<void> => {
    await page.getByRole("link", { name, exact: true }).first().click();
    await page.getByText(then).first().waitFor();
    await page.getByText("Reading…").waitFor({ state: "hidden" });
  };
  await shoot("overview");
  await open("Timeline", "Starts per minute");
  await shoot("timeline");
  await open("send-mail", "Last scaling decision");
  await shoot("scaling");
  await open("Overview", "Need attention");
  await open("sync-warehouse", "Skipped ticks");
  await shoot("skipped");
  await open("Overview", "Need attention");
  await open("payouts", "Did it run");
  await shoot("job-config");
  await page.getByRole("button", { name: "Run now" }).click();
  await shoot("run", false);
  await page.keyboard.press("Escape");
  await page.getByRole("button", { name: "Backfill" }).click();
  await page.getByLabel("From").fill(new Date(Date.now() - 86_400_000).toISOString().slice(0, 16));
  await page.getByText("would run,").waitFor();
  await shoot("backfill", false);
  await page.keyboard.press("Escape");
  await page.getByRole("row").filter({ hasText: "Failed" }).getByRole("link").first().click();
  await page.getByText("The log has ended").waitFor();
  await page.getByText("Reading…").waitFor({ state: "hidden" });
  await page.getByText("Manifest").click();
  await shoot("job");
  await open("Overview", "Need attention");
  await open("export-regions", "Did it run");
  await page.getByRole("table").getByRole("link").first().click();
  await page.getByText("Parallel indexes").waitFor();
  await shoot("parallel");
}
