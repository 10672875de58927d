// Real Chromium. A page's exception, a breach of its policy or a request to elsewhere fails the test.
import axe from "axe-core";
import type { Browser, BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser } from "../../hack/dashboard/browser.ts";
import { eventually } from "./processes.ts";

export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser?.close());
  return async (link: string, path = "", options: BrowserContextOptions = {}) => {
    const page = await browser.newPage({ locale: "en-US", timezoneId: "Asia/Kolkata", ...options });
    const [faults, { origin, hash }] = [[] as string[], new URL(link)];
    page.setDefaultTimeout(30_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "console",
      (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()),
    );
    page.on(
      "request",
      (request) =>
        /^http/.test(request.url()) &&
        !request.url().startsWith(origin) &&
        faults.push(request.url()),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(path ? origin + path + hash : link);
    return page;
  };
}

/** Waits until the text, with its white space collapsed, has all of these. */
export function shows(place: Locator | Page, ...wanted: (string | RegExp)[]) {
  const [locator, page] = "goto" in place ? [place.locator("body"), place] : [place, place.page()];
  return eventually(async () => {
    const [text] = await locator.allInnerTexts();
    if (text === undefined)
      throw new Error(`there is no ${locator} in: ${await page.locator("body").innerText()}`);
    for (const each of wanted) expect(text.replace(/\s+/g, " ")).toMatch(each);
  }, 40_000);
}

export const button = (within: Page | Locator, name: string | RegExp) =>
  within.getByRole("button", { name, exact: true });
export const section = (page: Page, name: string) =>
  page.getByRole("region", { name, exact: true });
export const rowOf = (page: Page, text: string) => page.getByRole("row").filter({ hasText: text });

/** Closes the open dialog and clicks these, all before the browser has reported the closing. */
export async function closeAndClick(page: Page, first: Locator, ...thenByText: string[]) {
  await first.evaluate(async (element: any, texts) => {
    const { document, requestAnimationFrame } = globalThis as any;
    document.querySelector("dialog[open]").close();
    element.click();
    for (const text of texts) {
      // The page renders in a microtask.
      await Promise.resolve();
      [...document.querySelectorAll("button")].find((each) => each.textContent === text).click();
    }
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  }, thenByText);
  return page.getByRole("dialog");
}

/** What axe finds under WCAG 2.1 AA and its own best practices, and any sideways scrolling. */
export async function barriersOf(page: Page): Promise<string[]> {
  await page.evaluate(axe.source);
  const { violations } = (await page.evaluate("axe.run({ preload: false })")) as axe.AxeResults;
  const wide = await page.evaluate("document.documentElement.scrollWidth > innerWidth");
  return [
    ...violations.flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
    ),
    ...(wide ? ["the page scrolls sideways"] : []),
  ];
}
