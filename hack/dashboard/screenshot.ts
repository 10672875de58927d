/** `npm run screenshot` draws the README's picture. With `-- FOLDER` it draws every view there instead. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { launchBrowser } from "./browser.ts";
import { LOOKS, startScene, tour } from "./tour.ts";

const [target] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "tenpu-screenshot-"));
const [browser, scene] = await Promise.all([launchBrowser(), startScene(folder)]);
try {
  for (const [look, options] of Object.entries(target ? LOOKS : { light: LOOKS.light })) {
    const page = await browser.newPage({
      ...options,
      locale: "en-US",
      timezoneId: "Europe/Berlin",
      deviceScaleFactor: target ? 1 : 1.5,
    });
    await page.goto(scene.link);
    await page.getByText("Live", { exact: true }).waitFor();
    if (!target)
      await page.screenshot({ path: join(import.meta.dirname, "../../docs/dashboard.png") });
    else
      await tour(page, (view, fullPage = true) =>
        page.screenshot({ path: join(target, `${view}-${look}.png`), fullPage }),
      );
    await page.close();
  }
} finally {
  await Promise.all([browser.close(), scene.stop()]);
  rmSync(folder, { recursive: true });
}
