import { describe, expect, it } from "vitest";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { adviceOn, secondsFirstHint } from "../../src/schedule/advice.ts";
import { firstTicks } from "../../src/schedule/catch-up.ts";
import { parseExpression } from "../../src/schedule/expression.ts";
import { compileTimetable } from "../../src/schedule/timetable.ts";
import { zoneNamed } from "../../src/schedule/zone.ts";
import { iso } from "../support/objects.ts";

const KEY = "default/example";
const standard = DEFAULT_SETTINGS.cron;

/** From Wednesday, 1 January 2025, unless `from` is given. */
function ticks(
  expression: string,
  count: number,
  { from = "2025-01-01T00:00:00Z", timezone, settings, ...rest }: any = {},
) {
  const timetable = compileTimetable(
    { cron: { expression, timezone }, ...rest },
    { ...standard, ...settings },
    KEY,
  );
  return firstTicks(timetable, Date.parse(from), Infinity, count).map(iso);
}
const days = (expression: string, count: number, options?: object) =>
  ticks(expression, count, options)
    .map((tick) => tick.slice(5, 10))
    .join(" ");
const weekdays = (field: string, settings = {}) =>
  [
    ...new Set(
      ticks(`0 0 * * ${field}`, 14, { settings }).map((tick) => new Date(tick).getUTCDay()),
    ),
  ]
    .sort()
    .join("");
const parse = (expression: string, settings = {}, key = KEY) =>
  parseExpression(expression, { ...standard, ...settings }, key);

describe("fields", () => {
  it.each([
    ["30 9 * * *", "2025-01-01T09:30:00Z"],
    ["0 */5 * * * *", "2025-01-01T05:00:00Z"],
    ["0 0 1 1 * 2031", "2031-01-01T00:00:00Z"],
    ["15 */5 * * * * *", "2025-01-01T00:00:15Z"],
    ["15 30 9 * * * * ignored", "2025-01-01T09:30:15Z"],
    ["  05\t07 ?? ** ? ", "2025-01-01T07:05:00Z"],
    ["0 0 1 march *", "2025-03-01T00:00:00Z"],
    ["0 0 29 FEB *", "2028-02-29T00:00:00Z"],
    ["@hourly", "2025-01-01T01:00:00Z"],
    ["@daily", "2025-01-02T00:00:00Z"],
    ["@weekly", "2025-01-05T00:00:00Z"],
    ["@monthly", "2025-02-01T00:00:00Z"],
    ["@yearly", "2026-01-01T00:00:00Z"],
    ["@annually", "2026-01-01T00:00:00Z"],
  ])("%j first fires at %s", (expression, first) => {
    expect(ticks(expression, 1)).toEqual([first]);
  });

  it.each([
    ["/8", [0, 8, 16]],
    ["20/2", [20, 22]],
    ["1-10/4", [1, 5, 9]],
    ["22-2", [0, 1, 2, 22, 23]],
    ["21-3/2", [1, 3, 21, 23]],
    ["1-3,2,,3-4", [1, 2, 3, 4]],
  ])("hours %s are %j", (field, hours) => {
    expect(parse(`0 ${field} * * *`).hours).toEqual(hours);
  });

  it.each([
    ["1-7", "0123456"],
    ["5-7", "056"],
    ["FRI-SUN", "056"],
    ["sat-tuesday", "0126"],
    ["0-0", "0"],
    ["0,7", "0"],
    ["03", "3"],
    ["07", "0"],
    ["1-7/2", "0135"],
    ["*/2", "0246"],
  ])("weekdays %s mean %s", (field, expected) => {
    expect(weekdays(field)).toBe(expected);
  });

  it("numbers weekdays from 1 under quartz", () => {
    expect(weekdays("1-2", { cronFormat: "quartz" })).toBe("01");
    expect(weekdays("7", { cronFormat: "quartz" })).toBe("6");
    expect(() => parse("0 0 * * 0", { cronFormat: "quartz" })).toThrow("from 1 to 7");
  });

  it.each([
    ["0 0 L * *", "01-31 02-28 03-31 04-30"],
    ["0 0 LW 5,8,11 *", "05-30 08-29 11-28"],
    ["0 0 1W 2,6,7 *", "02-03 06-02 07-01"],
    ["0 0 15W 2,6 *", "02-14 06-16"],
    ["0 0 31W 4,5,8 *", "05-30 08-29"],
    ["0 0 * * 5L", "01-31 02-28 03-28"],
    ["0 0 * * MON#2,7#1", "01-05 01-13 02-02"],
    ["0 0 * * 1#5", "03-31 06-30"],
    ["0 0 13 * FRI", "01-03 01-10 01-13"],
    ["0 0 */1 * MON", "01-02 01-03"],
    ["0 0 5,* * MON", "01-06 01-13"],
  ])("%s fires on %s", (expression, expected) => {
    expect(days(expression, expected.split(" ").length)).toBe(expected);
  });

  it.each(["0 0 30 2 *", "0 0 31 2,4,6 *", "0 0 30W 2 *", "* * * * * 1999", "* * * 30 2 * *"])(
    "%s never fires",
    (expression) => {
      expect(ticks(expression, 1, { timezone: "America/New_York" })).toEqual([]);
    },
  );

  it.each([
    ["", "0 of five fields"],
    ["* * * *", "4 of five fields"],
    ["60 * * * *", '"60" is not valid in the minute field: use a number from 0 to 59'],
    ["*/60 * * * *", "from 1 to 59"],
    ["*/0 * * * *", "from 1 to 59"],
    ["* */24 * * *", "from 1 to 23"],
    ["* * * * */7", "from 1 to 6"],
    ["* * 0 * *", "from 1 to 31"],
    ["* * L-1 * *", "no offset"],
    ["* * * * L", "which weekday"],
    ["* * * * 1#6", "1 to 5"],
    ["* * * janu *", "a name such as jan"],
    ["* * * * * 2030-2029", "earlier year first"],
    ["1-2-3 * * * *", "write a range as"],
    [", * * * *", "give a value"],
    ["@every 5m", "is not a macro"],
    ["CRON_TZ=UTC * * * * *", "give it as the timezone"],
    [`${"1,".repeat(600)} * * * *`, "longer than 1024"],
  ])("refuses %j", (expression, message) => {
    expect(() => parse(expression)).toThrow(message);
  });
});

describe("H", () => {
  it("gives Furiko's values", () => {
    expect(parse("H H H H H * *")).toMatchObject({
      seconds: [28],
      minutes: [59],
      hours: [3],
      days: [{ values: [20] }],
      months: [10],
    });
    expect(weekdays("H")).toBe("2");
    expect(weekdays("H", { cronFormat: "quartz" })).toBe("2");
    expect(parse("H/15 H(9-17) * * *")).toMatchObject({ minutes: [14, 29, 44, 59], hours: [15] });
    expect(parse("H(10-40)/10 * * * *").minutes).toEqual([19, 29, 39]);
    expect(days("0 0 H/3 * *", 3)).toBe("01-04 01-07 01-10");
    expect(parse("H H * * *", { cronHashFields: false })).toMatchObject({
      minutes: [23],
      hours: [23],
    });
  });

  it("hashes omitted seconds on request, except in a macro", () => {
    expect(parse("* * * * *", { cronHashSecondsByDefault: true }).seconds).toEqual([28]);
    expect(parse("@daily", { cronHashSecondsByDefault: true }).seconds).toEqual([0]);
  });

  it("can be turned off", () => {
    expect(() => parse("H * * * *", { cronHashNames: false })).toThrow("cronHashNames");
  });

  it("is not shared between JobConfigs by the cache", () => {
    const minuteOf = (key: string) =>
      compileTimetable({ cron: { expression: "H * * * *" } }, standard, key).nextAfter(0);
    expect(new Set(["a/a", "a/b", "a/c", "a/d"].map(minuteOf)).size).toBeGreaterThan(1);
  });

  it.each(["0 0 H/2 * *", "0 0 1 H/3 *", "H(5-4) * * * *", "0 0 * * H(1-7)", "H(1-3)/10 * * * *"])(
    "%s fires under any name",
    (expression) => {
      for (let i = 0; i < 40; i++)
        expect(
          compileTimetable({ cron: { expression } }, standard, `default/job-${i}`).nextAfter(0),
        ).toBeDefined();
    },
  );
});

describe("zones", () => {
  it.each([
    ["Asia/Kolkata", 330],
    ["EST", -300],
    ["Etc/GMT+8", -480],
    ["Local", 0],
    ["GMT", 0],
    ["UTC+8", 480],
    ["GMT-08", -480],
    ["UTC+5:30", 330],
    ["UTC-0930", -570],
  ])("%s is %d minutes east", (name, minutes) => {
    expect(zoneNamed(name).offsetMs(Date.parse("2025-01-01"))).toBe(minutes * 60_000);
  });

  it.each([
    "+08:00",
    "Z",
    "PST",
    "utc",
    "UTC+530",
    "UTC+25",
    "asia/singapore",
    "Asia/SINGAPORE",
    "Mars/Olympus",
  ])("refuses %s", (name) => {
    expect(() => zoneNamed(name)).toThrow("is not a time zone");
  });

  it.each([
    ["30 2 * * *", "2025-03-08T12:00:00Z", ["2025-03-09T07:00:00Z", "2025-03-10T06:30:00Z"]],
    ["30 1 * * *", "2025-11-01T12:00:00Z", ["2025-11-02T05:30:00Z", "2025-11-03T06:30:00Z"]],
    ["30 1 * * *", "2025-11-02T06:10:00Z", ["2025-11-03T06:30:00Z"]],
    ["30 * * * *", "2025-11-02T05:00:00Z", ["2025-11-02T05:30:00Z", "2025-11-02T06:30:00Z"]],
    ["30 * * * *", "2025-03-09T06:00:00Z", ["2025-03-09T06:30:00Z", "2025-03-09T07:30:00Z"]],
  ])(
    "%s fires at the right times across a clock change in New York, after %s",
    (expression, from, expected) => {
      expect(ticks(expression, expected.length, { from, timezone: "America/New_York" })).toEqual(
        expected,
      );
    },
  );

  it("falls back on the default zone", () => {
    expect(ticks("0 9 * * *", 1, { settings: { defaultTimezone: "Asia/Singapore" } })).toEqual([
      "2025-01-01T01:00:00Z",
    ]);
  });
});

describe("schedules", () => {
  it("fires coinciding expressions once", () => {
    const cron = { expressions: ["0 0 */2 * *", "0 0 */3 * *"] };
    expect(days("", 5, { cron })).toBe("01-03 01-04 01-05 01-07 01-09");
  });

  it("includes notBefore and notAfter", () => {
    const constraints = {
      notBefore: "2025-01-05T08:00:00+08:00",
      notAfter: "2025-01-07T00:00:00Z",
    };
    expect(days("@daily", 9, { constraints })).toBe("01-05 01-06 01-07");
  });

  it("says in words what six fields mean, and shows seven", () => {
    expect(adviceOn("0 */5 * * * *", standard, KEY)).toMatch(
      /every 5 hours.*"0 \*\/5 \* \* \* \* \*"/,
    );
    expect(adviceOn("H H * * * *", standard, KEY)).toContain("03:59");
    expect(adviceOn("0 */5 * * * * *", standard, KEY)).toBeUndefined();
    expect(secondsFirstHint("0 30 9 * * MON", standard, KEY)).toContain('"0 30 9 * * MON *"');
  });
});
