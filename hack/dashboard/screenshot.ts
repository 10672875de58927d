/** `npm run screenshot` draws the manual's pictures. With `-- FOLDER` it draws every view there instead. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Browser, Page } from "playwright-core";
import { launchBrowser } from "./browser.ts";
import { historyTour, startHistoryScene } from "./history-tour.ts";
import { LOOKS, startScene, tour } from "./tour.ts";

const DOCS = join(import.meta.dirname, "../../docs");
/** By view: its picture in the manual. */
const PICTURES: Partial<Record<string, string>> = {
  overview: "dashboard.png",
  "history-daily": "history.png",
};

const [target] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "tenpu-screenshot-"));

async function shoot(page: Page, view: string, look: string, fullPage = true): Promise<void> {
  const picture = PICTURES[view];
  if (target) await page.screenshot({ path: join(target, `${view}-${look}.png`), fullPage });
  else if (picture)
    await page.screenshot({ path: join(DOCS, picture), fullPage: view !== "overview" });
}

async function draw(browser: Browser, link: string, walk: typeof tour): Promise<void> {
  for (const [look, options] of Object.entries(target ? LOOKS : { light: LOOKS.light })) {
    const page = await browser.newPage({
      ...options,
      locale: "en-US",
      timezoneId: "Europe/Berlin",
      deviceScaleFactor: target ? 1 : 1.5,
    });
    await page.goto(link);
    await page.getByText("Live", { exact: true }).waitFor();
    await walk(page, (view, fullPage) => shoot(page, view, look, fullPage));
    await page.close();
  }
}

const browser = await launchBrowser();
try {
  const scene = await startScene(folder);
  await draw(browser, scene.link, tour).finally(scene.stop);
  const history = await startHistoryScene(folder);
  await draw(browser, history.link, historyTour).finally(history.stop);
} finally {
  await browser.close();
  rmSync(folder, { recursive: true });
}
