import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { describeExpiry, readCalendar } from "../../src/schedule/calendar.ts";
import { firstTicks } from "../../src/schedule/catch-up.ts";
import { Exclusion } from "../../src/schedule/exclusion.ts";
import { Jitter } from "../../src/schedule/jitter.ts";
import { ScheduleError } from "../../src/schedule/schedule-error.ts";
import { compileTimetable } from "../../src/schedule/timetable.ts";
import { zoneNamed } from "../../src/schedule/zone.ts";

const DAY = 86_400_000;
const NOW = Date.parse("2030-06-15T12:00:00Z");
const listed = ({ days }: any) =>
  [...days].sort((a, b) => a - b).map((day) => new Date(day * DAY).toISOString().slice(0, 10));
const datesIn = (text: string) =>
  listed(readCalendar({ data: { file: text } }, NOW)).filter((date) => date < "2033");
const ics = (...events: string[]) =>
  [
    "BEGIN:VCALENDAR",
    "VERSION:2.0",
    ...events.flatMap((lines) => [
      "BEGIN:VEVENT",
      "UID:1",
      "SUMMARY:Fête",
      ...lines.split(" "),
      "END:VEVENT",
    ]),
    "END:VCALENDAR",
    "",
  ].join("\r\n");
const on = (date: string) => `DTSTART;VALUE=DATE:${date}`;

describe("a list of dates", () => {
  it.each([
    "2030-12-24\n2030-12-25\n",
    "\ufeff# Holidays\r\n2030-12-24 # Eve\r\n\r\n2030-12-25",
    "---\n- '2030-12-24'\n- 2030-12-25",
    '["2030-12-24", "2030-12-25"]',
  ])("can be written as %j", (text) => {
    expect(datesIn(text)).toEqual(["2030-12-24", "2030-12-25"]);
  });

  it.each([
    ["2030-12-24\n25.12.2030", 'key "file": line 2 is not a date'],
    ["2030-02-30", "line 1 is not a date"],
    ["# none yet", "holds no date"],
    ["<html>Sign in</html>", "line 1 is not a date"],
  ])("is refused as %j", (text, message) => {
    expect(() => datesIn(text)).toThrow(message);
  });
});

describe("an iCalendar file", () => {
  it.each([
    ["one day", [`${on("20301225")} DTEND;VALUE=DATE:20301226`], "2030-12-25"],
    ["no end", [on("20301225")], "2030-12-25"],
    ["a date not marked as one", ["DTSTART:20301225 DTEND:20301226"], "2030-12-25"],
    [
      "several days",
      [`${on("20301230")} DTEND;VALUE=DATE:20310102`],
      "2030-12-30 2030-12-31 2031-01-01",
    ],
    ["a duration", [`${on("20301224")} DURATION:P2D`], "2030-12-24 2030-12-25"],
    ["a yearly event", [`${on("20301225")} RRULE:FREQ=YEARLY`], "2030-12-25 2031-12-25 2032-12-25"],
    [
      "a yearly weekday",
      [`${on("20301128")} RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH`],
      "2030-11-28 2031-11-27 2032-11-25",
    ],
    [
      "Outlook's last Monday",
      [`${on("20300527")} RRULE:FREQ=YEARLY;BYDAY=MO;BYMONTH=5;BYSETPOS=-1`],
      "2030-05-27 2031-05-26 2032-05-31",
    ],
    [
      "weekends",
      [`${on("20301221")} RRULE:FREQ=WEEKLY;INTERVAL=2;BYDAY=SA,SU;COUNT=4`],
      "2030-12-21 2030-12-22 2031-01-04 2031-01-05",
    ],
    [
      "month ends",
      [`${on("20301231")} RRULE:FREQ=MONTHLY;BYMONTHDAY=-1;COUNT=3`],
      "2030-12-31 2031-01-31 2031-02-28",
    ],
    [
      "a rule that never matches",
      [`${on("20300201")} RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30`],
      "2030-02-01",
    ],
    ["a leap day", [`${on("20280229")} RRULE:FREQ=YEARLY`], "2028-02-29 2032-02-29"],
    [
      "a count",
      [`${on("20301224")} DURATION:P2D RRULE:FREQ=YEARLY;COUNT=2`],
      "2030-12-24 2030-12-25 2031-12-24 2031-12-25",
    ],
    [
      "an end",
      [`${on("20301225")} RRULE:FREQ=YEARLY;UNTIL=20321224T235959Z`],
      "2030-12-25 2031-12-25",
    ],
    [
      "an exception and an extra",
      [`${on("20301225")} RRULE:FREQ=YEARLY EXDATE;VALUE=DATE:20311225 RDATE;VALUE=DATE:20310102`],
      "2030-12-25 2031-01-02 2032-12-25",
    ],
    [
      "a moved day",
      [
        `${on("20301225")} RRULE:FREQ=YEARLY`,
        `${on("20321227")} RECURRENCE-ID;VALUE=DATE:20321225`,
      ],
      "2030-12-25 2031-12-25 2032-12-27",
    ],
    ["a cancelled event", [on("20301225"), `${on("20301226")} STATUS:CANCELLED`], "2030-12-25"],
    [
      "midnight to midnight",
      ["DTSTART;TZID=Tokyo:20301225T000000 DTEND;TZID=Tokyo:20301226T000000"],
      "2030-12-25",
    ],
    [
      "Outlook's day in UTC",
      ["DTSTART:20301224T230000Z DTEND:20301225T230000Z X-MICROSOFT-CDO-ALLDAYEVENT:TRUE"],
      "2030-12-25",
    ],
    ["00:00 to 23:59", ["DTSTART:20301225T000000 DTEND:20301225T235900"], "2030-12-25"],
    [
      "two days to 23:59:59",
      ["DTSTART:20301225T000000Z DTEND:20301226T235959Z"],
      "2030-12-25 2030-12-26",
    ],
    ["23 hours and 59 minutes", ["DTSTART:20301225T000000 DURATION:PT23H59M"], "2030-12-25"],
  ])("gives the days of %s", (_, events, dates) => {
    expect(datesIn(ics(...events)).join(" ")).toBe(dates);
  });

  it("passes over events with a time of day, and counts them", () => {
    const calendar = readCalendar(
      { data: { file: ics(on("20301225"), "DTSTART:20301220T140000Z DTEND:20301220T150000Z") } },
      NOW,
    );
    expect([listed(calendar), calendar.timed]).toEqual([["2030-12-25"], 1]);
  });

  it.each(["latin1", "utf16le"] as const)(
    "is read from binaryData in %s, together with other keys",
    (encoding) => {
      const file = Buffer.from(
        (encoding === "latin1" ? "" : "\ufeff") + ics(on("20301225")),
        encoding,
      ).toString("base64");
      expect(
        listed(readCalendar({ data: { more: "2030-01-01" }, binaryData: { file } }, NOW)),
      ).toEqual(["2030-01-01", "2030-12-25"]);
    },
  );

  it.each([
    [ics(on("20301225")).slice(0, -16), "cut short"],
    [ics(), "holds no date"],
    [ics("DTSTART:20301225T120000 DTEND:20301225T235900"), "holds no date"],
    [
      ics(`${on("20300101")} RRULE:FREQ=ANNUALLY`),
      '"Fête" has a rule that cannot be read, "FREQ=ANN',
    ],
    [ics(`${on("20300101")} RRULE:FREQ=YEARLY;BYDAY=XX`), '"Fête" has a rule that cannot be read'],
    [
      ics(`${on("20300101")} RRULE:FREQ=YEARLY;UNTIL=soon`),
      '"Fête" has a rule that cannot be read',
    ],
    [ics(`${on("20300101")} DURATION:long`), 'the event "Fête" cannot be read'],
    [ics("NONSENSE"), "not a valid iCalendar file"],
    [ics(on("20300230")), 'the event "Fête" has no valid date in DTSTART'],
    [ics(`${on("20301225")} DTEND;VALUE=DATE:20301201`), "ends before it starts"],
    [ics(`${on("20300101")} RRULE:FREQ=YEARLY;BYWEEKNO=20`), "a rule that Tenpu cannot follow"],
    [ics(`${on("20300101")} RRULE:FREQ=SECONDLY`), "a rule that Tenpu cannot follow"],
    [ics(`${on("20300101")} DTEND;VALUE=DATE:99991231`), "past 250000 days"],
  ])("is refused: %#", (text, message) => {
    expect(() => datesIn(text)).toThrow(message);
  });

  it("comes to an end whatever its rule", () => {
    const parts = [
      "BYMONTH=2",
      "BYMONTHDAY=30",
      "BYMONTHDAY=-31",
      "BYDAY=5MO",
      "BYDAY=MO,TU",
      "BYDAY=-53FR",
      "BYSETPOS=9",
      "INTERVAL=12",
      "INTERVAL=0",
      "INTERVAL=99999999999",
      "COUNT=0",
    ];
    const property = fc.property(
      fc.constantFrom("YEARLY", "MONTHLY", "WEEKLY", "DAILY"),
      fc.subarray(parts, { maxLength: 3 }),
      (freq, some) => {
        try {
          return datesIn(
            ics(`${on("20300228")} RRULE:${[`FREQ=${freq}`, ...some].join(";")}`),
          ).includes("2030-02-28");
        } catch (error) {
          return error instanceof ScheduleError;
        }
      },
    );
    fc.assert(property, { seed: 6, numRuns: 300 });
  });
});

describe("a filter of events", () => {
  const file = ics(
    `${on("20301001")} CATEGORIES:Public,National`,
    `${on("20301002")} CATEGORIES:Observance`,
    `${on("20301003")} CATEGORIES:Public`,
  )
    .replace("Fête", "National Day")
    .replace("Fête", "Make-up working day");
  const read = (filter: object, data = {}) =>
    readCalendar({ data: { file, ...data } }, NOW, filter);

  it.each([
    [{}, "1 2 3"],
    [{ exceptSummaries: ["WORKING"] }, "1 3"],
    [{ summaries: ["fe\u0302te"] }, "3"],
    [{ categories: ["national"], summaries: ["make-up"] }, "1 2"],
    [{ categories: ["public"], exceptCategories: ["National"] }, "3"],
    [{ categories: ["pub"] }, ""],
  ])("%j leaves the days %j", (filter, days) => {
    expect(
      listed(read(filter))
        .map((date) => date.at(-1))
        .join(" "),
    ).toBe(days);
  });

  it("leaves lists alone, and passes over an event that cannot be read", () => {
    const data = { list: "2030-01-01", bad: ics(`${on("20300101")} RRULE:FREQ=X`) };
    expect(listed(read({ summaries: ["national"] }, data))).toEqual(["2030-01-01", "2030-10-01"]);
  });
});

it.each([
  ["2030-06-15", "UTC", undefined],
  [
    "2030-06-14",
    "UTC",
    'the calendar "c" has no date after 2030-06-14, so it skips nothing any more; add the coming dates',
  ],
  ["2030-06-15", "Pacific/Kiritimati", expect.stringContaining("after 2030-06-15")],
  [ics(`${on("20200101")} RRULE:FREQ=YEARLY`), "UTC", undefined],
  [
    ics(`${on("20200101")} RRULE:FREQ=YEARLY;COUNT=3`),
    "UTC",
    expect.stringContaining("2022-01-01"),
  ],
])(
  "a calendar has run out once its last day is over in the zone: %#",
  (file, timezone, message) => {
    const user = { schedule: { cron: { timezone } }, cron: DEFAULT_SETTINGS.cron };
    expect(describeExpiry("c", readCalendar({ data: { file } }, NOW), user, NOW)).toEqual(message);
  },
);

const timetableOf = (expression: string, timezone = "UTC") =>
  compileTimetable({ cron: { expression, timezone } }, DEFAULT_SETTINGS.cron, "a/b");

it.each(["America/Santiago", "America/Havana", "Europe/Berlin", "Pacific/Auckland"])(
  "excludes exactly the dates as clocks in %s show them",
  (timeZone) => {
    const timetable = timetableOf("0,30 0,1,12,23 * * *", timeZone);
    const [fromMs, toMs] = [Date.parse("2025-01-01"), Date.parse("2026-01-01")];
    const format = new Intl.DateTimeFormat("sv", { timeZone });
    for (const parity of [0, 1]) {
      const days = new Set(
        Array.from({ length: 200 }, (_, i) => fromMs / DAY - 2 + parity + 2 * i),
      );
      const open = firstTicks(timetable, fromMs, toMs, Infinity).filter(
        (ms) => !days.has(Date.parse(format.format(ms)) / DAY),
      );
      expect(
        firstTicks(
          new Exclusion(zoneNamed(timeZone), [days]).from(timetable),
          fromMs,
          toMs,
          Infinity,
        ),
      ).toEqual(open);
    }
  },
);

it("lets a jittered tick fall due at one moment, within its bound and before the next tick", () => {
  const timetable = timetableOf("0,1,5,40 */7 * * * * *");
  const property = fc.property(
    fc.string(),
    fc.nat(1000),
    fc.nat(1e9),
    (key, maxSeconds, offsetMs) => {
      const [jitter, tickMs] = [
        new Jitter(timetable, key, maxSeconds),
        timetable.nextAfter(NOW + offsetMs)!,
      ];
      const dueMs = jitter.dueMs(tickMs);
      expect([
        dueMs >= tickMs,
        dueMs <= tickMs + maxSeconds * 1000,
        dueMs < timetable.nextAfter(tickMs)!,
      ]).toEqual([true, true, true]);
      expect([jitter.horizonMs(dueMs - 1) < tickMs, jitter.horizonMs(dueMs) >= tickMs]).toEqual([
        true,
        true,
      ]);
    },
  );
  fc.assert(property, { seed: 6, numRuns: 500 });
});
