import { expect, it } from "vitest";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { cellsOf } from "../../src/dashboard/views/calendar.ts";
import { durationsOf } from "../../src/dashboard/views/durations.ts";
import { periodOf, unitFor } from "../../src/dashboard/views/period.ts";
import { Exclusion } from "../../src/schedule/exclusion.ts";
import { compileTimetable } from "../../src/schedule/timetable.ts";
import { zoneNamed } from "../../src/schedule/zone.ts";

const [HOUR, DAY] = [3_600_000, 86_400_000];
const at = (time: string) => Date.parse(`2030-${time}:00Z`);
const run = (time: string | number, tone = "succeeded", rest = {}): any => ({
  name: `${time} ${tone}`,
  type: "Scheduled",
  state: { tone },
  tick: { ms: typeof time === "string" ? at(time) : time, offsetMs: 0 },
  ...rest,
});

/** The cells from 1 March up to `now`, by the reading of the zone's clock at which they start. */
function calendar(expression: string, runs: any[], given: any = {}) {
  const { timezone = "UTC", unit = "day", now = "03-05T12:00" } = given;
  const period = periodOf(timezone, unit, undefined, at(now));
  const cells = cellsOf({
    period,
    runs,
    timetable: compileTimetable({ cron: { expression, timezone } }, DEFAULT_SETTINGS.cron, "a/b"),
    firstTickMs: at("03-01T00:00"),
    lastTickMs: at(now),
    recordedSinceMs: -Infinity,
    loadedSinceMs: -Infinity,
    scheduledSinceMs: -Infinity,
    ...given,
  });
  const nameOf = (index: number) =>
    new Date(period.startMs + index * (unit === "day" ? DAY : HOUR))
      .toISOString()
      .slice(5, unit === "day" ? 10 : 13);
  return Object.fromEntries(cells.map((cell) => [nameOf(cell.index), cell]));
}
const marks = (cells: object) =>
  Object.values(cells)
    .map(({ mark }) => mark)
    .join(" ");

it("tells a tick that did not run from one that is excluded or has no record", () => {
  const cells = calendar("0 2 * * *", [run("03-02T02:00"), run("03-05T02:00", "failed")], {
    recordedSinceMs: at("03-02T02:00"),
    exclusion: new Exclusion(zoneNamed("UTC"), [new Set([at("03-04T00:00") / DAY])]),
  });
  expect(marks(cells)).toBe("unknown succeeded missing excluded failed");
  expect(Object.values(cells).map(({ entries }) => entries[0]!.backfill?.ticks)).toEqual([
    1,
    undefined,
    1,
    undefined,
    1,
  ]);
});

it("counts a tick by its latest run", () => {
  const cells = calendar("0 2 * * *", [run("03-01T02:00"), run("03-01T02:00", "failed")]);
  expect(cells["03-01"]).toMatchObject({ mark: "succeeded", counts: { succeeded: 1 } });
  expect(cells["03-01"]!.entries.map(({ backfill }) => backfill)).toEqual([undefined, undefined]);
});

it("spreads a skip over the ticks that it stands for", () => {
  const skip = run("03-04T02:00", "skipped", { skippedTicks: 3 });
  expect(marks(calendar("0 2 * * *", [skip]))).toBe("missing skipped skipped skipped missing");
});

it("offers no backfill across a success, nor for a run by hand", () => {
  const cells = calendar("0 2 * * *", [run("03-03T02:00"), run("03-03T09:15", "failed")]);
  expect(cells["03-01"]!.entries[0]!.streak).toMatchObject({
    fromMs: at("03-01T02:00"),
    toMs: at("03-02T02:00"),
    ticks: 2,
  });
  expect(cells["03-03"]!.entries[0]).toMatchObject({ mark: "failed", backfill: undefined });
});

it.each(["0 3 * * *", "0 * * * *"])(
  "misses nothing on a day that ran before the schedule became %s",
  (cron) => {
    const cells = calendar(cron, [run("03-01T02:00")], { scheduledSinceMs: at("03-02T00:00") });
    expect([cells["03-01"]!.mark, cells["03-02"]!.mark]).toEqual(["succeeded", "missing"]);
  },
);

it("never calls a tick missing whose run was not loaded", () => {
  const cells = calendar("* * * * *", [run("03-02T07:00", "failed")], {
    loadedSinceMs: at("03-05T11:58"),
  });
  expect(marks(cells)).toBe("unread failed unread unread missing");
  expect(cells["03-05"]!.counts.missing).toBe(3);
});

it("goes by the zone's clock, through both of its changes", () => {
  const hourly = (now: string) =>
    calendar("0 * * * *", [], { timezone: "Europe/Berlin", unit: "hour", now });
  const [spring, autumn] = [hourly("04-01T12:00"), hourly("10-28T12:00")];
  expect(["01", "02", "03"].map((hour) => spring[`03-31T${hour}`]?.counts.missing)).toEqual([
    1,
    undefined,
    1,
  ]);
  expect(["01", "02", "03"].map((hour) => autumn[`10-27T${hour}`]?.counts.missing)).toEqual([
    1, 2, 1,
  ]);
  const tokyo = calendar("30 2 * * *", [run("03-02T17:30")], { timezone: "Asia/Tokyo" });
  expect(tokyo["03-03"]!.mark).toBe("succeeded");
});

it.each([
  [DAY, "day"],
  [HOUR, "hour"],
  [60_000, "minute"],
])("opens runs %d ms apart by the %s", (stepMs, unit) => {
  expect(unitFor([0, 1, 2, 3].map((i) => i * stepMs))).toBe(unit);
});

it("takes percentiles of all successes, and keeps every outlier when it thins the points", () => {
  const runs = Array.from({ length: 5000 }, (_, i) =>
    run(i * 60_000, "succeeded", { tookMs: ((i % 100) + 1) * 1000 }),
  );
  const { points, summary } = durationsOf([...runs, run(5, "failed", { tookMs: 9e6 })]);
  expect(summary).toEqual({ count: 5000, medianMs: 50_000, p95Ms: 95_000 });
  expect(points.length).toBeLessThan(200);
  expect(points.filter(({ outcome }) => outcome === "failed")).toMatchObject([{ tookMs: 9e6 }]);
});
