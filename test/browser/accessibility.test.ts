import { afterAll, beforeAll, expect, it } from "vitest";
import { LOOKS, startScene, tour } from "../../hack/dashboard/tour.ts";
import { barriersOf, button, closeAndClick, shows, useBrowser } from "../support/browser.ts";
import { scratchFolder } from "../support/processes.ts";

const [folder, open] = [scratchFolder(), useBrowser()];
let scene: Awaited<ReturnType<typeof startScene>>;
beforeAll(async () => void (scene = await startScene(folder)));
afterAll(() => scene?.stop());

it.each(Object.entries(LOOKS))("has no barrier in any view: %s", async (_, options) => {
  const page = await open(scene.link, "", options);
  await shows(page, "payouts");
  await tour(page, async (view) => expect(await barriersOf(page), view).toEqual([]));
});

it("would notice a barrier", async () => {
  const page = await open(scene.link);
  await shows(page, "payouts");
  await page
    .getByRole("searchbox")
    .evaluate((input) => ["aria-label", "placeholder"].map((name) => input.removeAttribute(name)));
  expect((await barriersOf(page)).join()).toContain("label");
});

it("can be worked by keyboard alone", async () => {
  const page = await open(scene.link);
  const focused = () => page.evaluate("document.activeElement.textContent");
  const tabTo = async (text: string) => {
    for (let i = 0; i < 12 && (await focused()) !== text; i++) await page.keyboard.press("Tab");
    expect(await focused()).toBe(text);
  };
  await shows(page, "payouts");
  await page.keyboard.type("/fx-rates");
  await shows(page.getByRole("navigation", { name: "Filter by state" }), /^1 JobConfigs/);
  await tabTo("fx-rates");
  await page.keyboard.press("Enter");
  await shows(page, "Did it run");
  await tabTo("Disable");
  await page.keyboard.press("Enter");
  await shows(page, "Disable fx-rates?");
  expect(await focused()).toBe("Close");
  await page.keyboard.press("Escape");
  expect(await focused()).toBe("Disable");
  await page.keyboard.press("Enter");
  await shows(page, "Disable fx-rates?");
  await tabTo("Disable the schedule");
  await page.keyboard.press("Enter");
  await shows(page, "Its schedule is disabled");
});

it("opens a dialog afresh that has only just been closed", async () => {
  const page = await open(scene.link, "/jobconfigs/payments/payouts");
  await button(page, "Backfill").click();
  await page.getByLabel("Jobs at a time").fill("3");
  const dialog = await closeAndClick(page, button(page, "Backfill"));
  expect(await dialog.getByRole("heading").allInnerTexts()).toEqual(["Backfill payouts"]);
  expect(await dialog.getByLabel("Jobs at a time").inputValue()).toBe("1");
  await page.keyboard.press("Escape");
  expect(await page.evaluate("document.activeElement.textContent")).toBe("Backfill");
});

it("follows the system's theme until one is chosen, and then keeps that", async () => {
  const page = await open(scene.link, "", { colorScheme: "dark" });
  const red = async () =>
    Number(/\d+/.exec(await page.evaluate("getComputedStyle(document.body).backgroundColor"))![0]);
  expect(await red()).toBeLessThan(50);
  await button(page, "Switch to the light theme").click();
  await page.reload();
  await button(page, "Switch to the dark theme").waitFor();
  expect(await red()).toBeGreaterThan(200);
});
