/** How soon `tenpu ui` shows something, with few JobConfigs and with many. */
import { join } from "node:path";
import type { Browser, Page } from "playwright-core";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { startRelease } from "../cluster/release.ts";
import { launchBrowser, linkOf, startUi } from "../dashboard/browser.ts";
import { copyUpTo, settleOriginals } from "./copies.ts";
import { quantile } from "./quantile.ts";

const VISITS = 5;
const PATIENCE_MS = 30_000;
const TIMELINE_ROW = ".chart li";

/** In seconds. */
export interface Visit {
  /** From opening the link until rows are there. The command has read nothing before. */
  readonly firstPaint: number;
  readonly allCounted: number;
  readonly search: number;
  readonly timeline: number;
}

/** Opens a dashboard that has `count` JobConfigs, one of them named `idle-99`. */
export async function timeVisit(page: Page, link: string, count: number): Promise<Visit> {
  const until = async (sinceMs: number, selector: string, text = ""): Promise<number> => {
    const test = `document.querySelector("${selector}")?.textContent.startsWith("${text}")`;
    // A locator's waits back off, and would round the time up. This one looks at every frame.
    const shown = await page.evaluate(`(async () => {
      const endMs = performance.now() + ${PATIENCE_MS};
      do await new Promise(requestAnimationFrame);
      while (!${test} && performance.now() < endMs);
      return ${test};
    })()`);
    if (!shown) throw new Error(`the page shows no "${selector}" that starts with "${text}"`);
    return (performance.now() - sinceMs) / 1000;
  };
  let sinceMs = performance.now();
  await page.goto(link, { waitUntil: "commit" });
  const firstPaint = await until(sinceMs, "tbody tr");
  const allCounted = await until(sinceMs, ".tiles a", `${count.toLocaleString("en-US")} `);
  sinceMs = performance.now();
  await page.getByRole("link", { name: "Timeline" }).click();
  const timeline = await until(sinceMs, TIMELINE_ROW);
  sinceMs = performance.now();
  await page.getByRole("searchbox").fill("idle-99");
  const search = await until(sinceMs, TIMELINE_ROW, "idle-99");
  return { firstPaint, allCounted, timeline, search };
}

async function visit(plane: ControlPlane, browser: Browser, count: number): Promise<Visit> {
  const ui = startUi(join(plane.folder, `ui-${Date.now()}.log`), "--kubeconfig", plane.kubeconfig);
  const [link, page] = await Promise.all([linkOf(ui), browser.newPage({ locale: "en-US" })]);
  try {
    return await timeVisit(page, link, count);
  } finally {
    await Promise.all([page.close(), ui.stop()]);
  }
}

/** The medians, with 100 JobConfigs and then with `count`. */
export async function runDashboard(plane: ControlPlane, count: number): Promise<[Visit, Visit]> {
  const operator = await startRelease(plane);
  const originals = await settleOriginals(plane);
  await operator.stop("SIGTERM");
  const browser = await launchBrowser();
  const medians = async (present: number): Promise<Visit> => {
    const visits: Visit[] = [];
    for (let i = 0; i < VISITS; i++) visits.push(await visit(plane, browser, present));
    const of = (key: keyof Visit): number =>
      Number(
        quantile(
          visits.map((each) => each[key]),
          0.5,
        ).toFixed(2),
      );
    return {
      firstPaint: of("firstPaint"),
      allCounted: of("allCounted"),
      search: of("search"),
      timeline: of("timeline"),
    };
  };
  try {
    const few = await medians(originals.length);
    await copyUpTo(plane, originals, count);
    return [few, await medians(count)];
  } finally {
    await browser.close();
  }
}
