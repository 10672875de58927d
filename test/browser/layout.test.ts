// Nothing in a dialog overlaps or sticks out, whatever the labels and the width.
import type { Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { linkOf } from "../../hack/dashboard/browser.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { barriersOf, button, section, shows, useBrowser } from "../support/browser.ts";
import { jobConfig } from "../support/objects.ts";
import { scratchFolder, startLocal } from "../support/processes.ts";

const [folder, open] = [scratchFolder(), useBrowser()];
let local: Awaited<ReturnType<typeof startLocal>>;
let link: string;

const WORD = "Unbroken_".repeat(20);
const SENTENCE = "Which of the accounts should be paid out in this run, ".repeat(3);
const options = [WORD, SENTENCE].flatMap((label, i) => [
  { name: `text${i}`, label, type: "String", string: { default: label } },
  { name: `lines${i}`, label, type: "String", required: true, string: { default: `${label}\n` } },
  {
    name: `any${i}`,
    label,
    type: "Select",
    required: true,
    select: { values: [label], default: label, allowCustom: true },
  },
  { name: `flag${i}`, label, type: "Bool" },
  { name: `one${i}`, label, type: "Select", select: { values: [label, "b"], default: label } },
  {
    name: `many${i}`,
    label,
    type: "Multi",
    multi: { values: [label, "b"], delimiter: ",", allowCustom: true },
  },
  { name: `day${i}${"y".repeat(60)}`, type: "Date" },
]);

beforeAll(async () => {
  local = await startLocal(folder);
  link = await linkOf(local.daemon);
  const given = {
    options,
    cron: "@daily",
    policy: "Forbid",
    timezone: "America/New_York",
    command: ["true"],
  };
  await local.client.create(JOB_CONFIGS, jobConfig("payouts", given));
});
afterAll(() => local?.stop());

/** What sticks out of its parent, lies over another control, or is too narrow for a date and time. */
function layoutFaultsIn(page: Page, selector: string): Promise<string[]> {
  return page.locator(selector).evaluate((root: any) => {
    const faults: string[] = [];
    const name = (element: any) => element.outerHTML.slice(0, 80);
    for (const element of [root, ...root.querySelectorAll("*:not(option, svg *)")]) {
      const [box, outer] = [element, element.parentElement].map((each) =>
        each.getBoundingClientRect(),
      );
      if (
        box.width > 0 &&
        element !== root &&
        (box.right > outer.right + 1 || box.left < outer.left - 1)
      )
        faults.push(`outside: ${name(element)}`);
      if (
        !element.matches("input, select") &&
        element.scrollWidth > element.clientWidth + 1 &&
        element.clientWidth > 0
      )
        faults.push(`scrolls: ${name(element)}`);
      if (element.type !== "datetime-local") continue;
      const copy = root.appendChild(element.cloneNode());
      Object.assign(copy.style, { width: "auto", maxWidth: "none" });
      if (copy.offsetWidth > box.width + 1)
        faults.push(`needs ${copy.offsetWidth} px, has ${box.width}: ${name(element)}`);
      copy.remove();
    }
    const controls = [...root.querySelectorAll("input, select, textarea, button")];
    for (const [i, first] of controls.entries())
      for (const second of controls.slice(i + 1)) {
        const [a, b] = [first, second].map((each) => each.getBoundingClientRect());
        if (a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)
          faults.push(`overlap: ${name(first)} ${name(second)}`);
      }
    return faults;
  });
}

describe.each([1280, 520, 360])("at a width of %d", (width) => {
  const openConfig = () =>
    open(link, "/jobconfigs/default/payouts", { viewport: { width, height: 900 } });

  it("the backfill dialog fits, and says when the policy limits it", async () => {
    const page = await openConfig();
    await button(page, "Backfill").click();
    await page.getByLabel("From").fill("2025-01-01T00:00");
    await page.getByLabel("To", { exact: true }).fill("2025-01-05T00:00");
    await page.getByLabel("Jobs at a time").fill("3");
    await shows(page.getByRole("dialog"), "4 Jobs would run", "Forbid allows only 1 Job at a time");
    expect(await layoutFaultsIn(page, "dialog")).toEqual([]);
  });

  it("long option labels and values fit the form, and then the Job's page", async () => {
    const page = await openConfig();
    await button(page, "Run now").click();
    await shows(page.getByRole("dialog"), WORD);
    expect(await layoutFaultsIn(page, "dialog")).toEqual([]);
    await page.getByLabel("If no slot is free").check();
    await button(page, "Start the Job").click();
    await shows(section(page, "Options"), WORD);
    expect(await layoutFaultsIn(page, "[aria-label=Options]")).toEqual([]);
    // A long value must not squeeze its name into a column of letters.
    expect((await page.getByText("text0", { exact: true }).boundingBox())!.height).toBeLessThan(30);
    expect(await barriersOf(page)).toEqual([]);
  });
});
