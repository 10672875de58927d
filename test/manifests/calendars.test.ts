import { expect, it } from "vitest";
import { messages } from "../support/manifests.ts";
import { calendar, jobConfig } from "../support/objects.ts";

const using = (name: string, ...calendars: string[]) =>
  jobConfig(name, { cron: "@daily", schedule: { exclude: { calendars } } });
const check = (...objects: object[]) =>
  messages(objects.map((each) => JSON.stringify(each)).join("\n---\n"));

it("warns of a calendar that has run out, though another has not", async () => {
  const calendars = [calendar("new", "2999-01-01"), calendar("old", "2020-01-01")];
  expect(await check(...calendars, using("a", "new", "old"))).toEqual([
    expect.stringMatching(
      /^5 warning JobConfig a: .*calendars\[1\]: .*"old" has no date after 2020-01-01/,
    ),
  ]);
});

it("names a shared calendar's fault once", async () => {
  expect(await check(calendar("c", "soon"), using("a", "c"), using("b", "c"))).toEqual([
    expect.stringMatching(/^1 error ConfigMap c: data: .*line 1 is not a date/),
  ]);
});
