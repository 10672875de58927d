import { CronExpressionParser } from "cron-parser";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import {
  firstTicks,
  MAX_COUNTED_TICKS,
  planCatchUp,
  rangeBetween,
} from "../../src/schedule/catch-up.ts";
import { ScheduleError } from "../../src/schedule/schedule-error.ts";
import { compileTimetable } from "../../src/schedule/timetable.ts";
import { clockReading, minuteReadings, oracleTicks } from "../support/clock-oracle.ts";
import { seeded } from "../support/random.ts";

const [HOUR, DAY] = [3_600_000, 86_400_000];
const compile = (expression: string, timezone?: string) =>
  compileTimetable({ cron: { expression, timezone } }, DEFAULT_SETTINGS.cron, "a/b");

// Changes at midnight, by half an hour, by two hours, off the hour, and by a whole day.
const YEARS = [
  ...[
    "America/New_York",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Dublin",
    "America/Santiago",
    "America/Havana",
    "America/St_Johns",
    "America/Nuuk",
  ],
  ...[
    "Australia/Lord_Howe",
    "Australia/Adelaide",
    "Pacific/Chatham",
    "Antarctica/Troll",
    "Africa/Cairo",
    "Asia/Beirut",
    "Africa/Casablanca",
  ],
]
  .map((zone): [string, number] => [zone, 2024])
  .concat([
    ["Pacific/Apia", 2011],
    ["America/Sao_Paulo", 2018],
    ["Asia/Pyongyang", 2018],
    ["America/Caracas", 2016],
  ]);

function daysWithChanges(zone: string, year: number): number[] {
  const offset = (ms: number) => clockReading(zone, ms) - ms;
  return Array.from({ length: 365 }, (_, i) => Date.UTC(year, 0, 1 + i)).filter(
    (ms) => offset(ms) !== offset(ms + DAY),
  );
}

describe("ticks around clock changes", () => {
  it.each(YEARS)("agree with a minute-by-minute reading of the clock in %s, %d", (zone, year) => {
    const random = seeded(year + zone.length);
    const changes = daysWithChanges(zone, year);
    expect(changes.length).toBeGreaterThan(0);
    for (const dayMs of changes) {
      const readings = minuteReadings(zone, dayMs - DAY, dayMs + 2 * DAY);
      const [fromMs, toMs] = [dayMs - DAY, dayMs + 2 * DAY];
      const some = (choices: number[]) => [
        ...new Set([0, 0, 0].slice(random.between(0, 2)).map(() => random.pick(choices))),
      ];
      for (let i = 0; i < 25; i++) {
        const [seconds, minutes] = [some([0, 0, 1, 59]), some([0, 0, 15, 29, 30, 44, 45, 59])];
        const hours = random.chance(0.25) ? undefined : some([0, 1, 2, 2, 3, 4, 12, 22, 23]);
        const weekday = random.chance(0.7)
          ? undefined
          : new Date(dayMs + random.between(-1, 1) * DAY).getUTCDay();
        const expression = `${seconds} ${minutes} ${hours ?? "*"} * * ${weekday ?? "*"} *`;
        const expected = oracleTicks(readings, {
          seconds: seconds.toSorted((a, b) => a - b),
          everyHour: !hours,
          matchesMinute: (at) =>
            minutes.includes(at.getUTCMinutes()) &&
            (hours?.includes(at.getUTCHours()) ?? true) &&
            (weekday ?? at.getUTCDay()) === at.getUTCDay(),
        }).filter((ms) => ms > fromMs && ms <= toMs);
        expect(firstTicks(compile(expression, zone), fromMs, toMs, Infinity), expression).toEqual(
          expected,
        );
        // The answer must not depend on when it is asked.
        for (
          let askedMs = fromMs;
          askedMs < (expected.at(-1) ?? 0);
          askedMs += random.between(1, HOUR)
        ) {
          const answer = compile(expression, zone).nextAfter(askedMs);
          if (answer !== expected.find((ms) => ms > askedMs))
            expect.fail(`${expression} asked at ${askedMs} gave ${answer}`);
        }
      }
    }
  });

  it("finds a skipped or repeated time from months away", () => {
    const from = Date.parse("2024-12-01");
    expect(compile("30 2 9 3 *", "America/New_York").nextAfter(from)).toBe(
      Date.parse("2025-03-09T07:00:00Z"),
    );
    expect(compile("30 1 2 11 *", "America/New_York").nextAfter(from)).toBe(
      Date.parse("2025-11-02T05:30:00Z"),
    );
  });
});

const field = (min: number, max: number) => {
  const value = fc.integer({ min, max });
  const range = fc.tuple(value, value).map((ends) => ends.sort((a, b) => a - b).join("-"));
  const step = fc.integer({ min: 2, max: 5 });
  return fc.oneof(
    fc.constant("*"),
    value.map(String),
    range,
    step.map((n) => `*/${n}`),
    fc.tuple(range, step).map((parts) => parts.join("/")),
  );
};

describe("properties", () => {
  it("agrees with cron-parser on the syntax that they share", () => {
    const day = fc.oneof(field(1, 28), fc.constant("L"));
    const weekday = fc.oneof(field(0, 6), fc.constantFrom("5L", "1#2", "0#4"));
    const fields = fc.tuple(field(0, 59), field(0, 59), field(0, 23), day, field(1, 12), weekday);
    const property = fc.property(fields, fc.integer({ min: 1.7e9, max: 2e9 }), (parts, seconds) => {
      // With both day fields set, cron-parser applies "#" to the day of the month as well.
      fc.pre(parts[3] === "*" || !parts[5].includes("#"));
      const theirs = CronExpressionParser.parse(parts.join(" "), {
        currentDate: seconds * 1000,
        tz: "UTC",
      });
      expect(firstTicks(compile(`${parts.join(" ")} *`), seconds * 1000, Infinity, 3)).toEqual(
        theirs.take(3).map((date) => date.getTime()),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 400 });
  });

  it("either refuses any text with a ScheduleError, or moves strictly forward", () => {
    const token = fc.string({
      unit: fc.constantFrom(..."0123579*?,-/#()HLW".split(""), "mon", "jan", "*"),
      minLength: 1,
      maxLength: 5,
    });
    const tokens = fc.array(fc.oneof({ arbitrary: fc.constant("*"), weight: 4 }, token), {
      minLength: 5,
      maxLength: 8,
    });
    let accepted = 0;
    const property = fc.property(
      fc.oneof(
        tokens.map((list) => list.join(" ")),
        fc.string({ unit: "binary" }),
      ),
      (text) => {
        try {
          const next = compile(text || " ", "Australia/Lord_Howe").nextAfter(1.8e12);
          expect(next === undefined || (next > 1.8e12 && next % 1000 === 0)).toBe(true);
          accepted++;
        } catch (error) {
          expect(error).toBeInstanceOf(ScheduleError);
        }
      },
    );
    fc.assert(property, { seed: 2, numRuns: 4000 });
    expect(accepted).toBeGreaterThan(200);
  });

  it("splits the due ticks into the newest, which run, and the rest", () => {
    const timetable = compile("0,1,2,40 */2 * * * * *");
    const span = fc.integer({ min: 0, max: HOUR });
    const property = fc.property(
      span,
      span,
      fc.integer({ min: 0, max: 9 }),
      fc.boolean(),
      (outageMs, windowMs, limit, punctual) => {
        const nowMs = 1.8e12 + outageMs;
        const due = firstTicks(timetable, 1.8e12, nowMs, Infinity);
        const open = due.filter((ms) => ms > nowMs - windowMs);
        const run = open.slice(Math.max(0, open.length - limit - Number(punctual)));

        expect(
          planCatchUp(timetable, {
            cursorMs: 1.8e12,
            nowMs,
            expiredMs: nowMs - windowMs,
            punctualAfterMs: punctual ? 0 : nowMs,
            limit,
          }),
        ).toEqual(run);
        const count = due.length - run.length;
        expect(rangeBetween(timetable, 1.8e12, (run[0] ?? nowMs + 1) - 1)).toEqual(
          count > 0 ? { firstMs: due[0], lastMs: due[count - 1], count } : undefined,
        );
      },
    );
    fc.assert(property, { seed: 3, numRuns: 500 });
  });

  it("does no more work after ten years than after a day", () => {
    const calls = (outageMs: number) => {
      const inner = compile("* * * * * * *");
      let count = 0;
      const counting = { nextAfter: (ms: number) => (count++, inner.nextAfter(ms)) };
      const [firstMs] = planCatchUp(counting, {
        cursorMs: 1.8e12,
        nowMs: 1.8e12 + outageMs,
        expiredMs: 0,
        punctualAfterMs: Infinity,
        limit: 5,
      });
      expect(rangeBetween(counting, 1.8e12, firstMs! - 1)).toMatchObject({
        count: MAX_COUNTED_TICKS,
        lastMs: 1.8e12 + outageMs - 5000,
      });
      return count;
    };
    expect(calls(3650 * DAY)).toBeLessThan(calls(DAY) * 1.05);
  });
});
