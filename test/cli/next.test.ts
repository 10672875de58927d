import { describe, expect, it } from "vitest";
import { tenpu } from "../support/processes.ts";

const FROM = ["--from", "2025-03-08T12:00:00-05:00"];

describe("tenpu next", () => {
  it("prints UTC beside the schedule's own time", () => {
    expect(
      tenpu(["next", "30 2 * * *", "--timezone", "America/New_York", "--count", "2", ...FROM]),
    ).toEqual({
      status: 0,
      stderr: "",
      stdout:
        "Fires at 02:30 (America/New_York)\n2025-03-09T07:00:00Z  Sun 2025-03-09 03:00:00 -04:00  the clocks have gone forward\n2025-03-10T06:30:00Z  Mon 2025-03-10 02:30:00 -04:00\n",
    });
  });

  it("prints JSON, hashing the name, with warnings kept apart", () => {
    const { stdout, stderr } = tenpu([
      "next",
      "H H * * * *",
      "--name",
      "default/example",
      "--count",
      "1",
      "-o",
      "json",
      ...FROM,
    ]);
    expect([JSON.parse(stdout), stderr]).toEqual([
      ["2025-03-09T03:59:00Z"],
      expect.stringContaining("six fields"),
    ]);
  });

  it("reads a file, and marks each excluded date once", () => {
    const { stdout } = tenpu([
      "next",
      "examples/controls/business-days.yaml",
      "--from",
      "2030-12-30T22:59:40Z",
      "--count",
      "2",
    ]);
    expect(stdout.split("\n").map((line) => line.replace(/ {2}.*\+01:00/, ""))).toEqual([
      "default/payouts fires every 10 seconds (Europe/Berlin)",
      "2030-12-30T22:59:50Z  1 s later by jitter",
      "2030-12-30T23:00:00Z  excluded: nothing runs on this date",
      `2030-12-31T23:00:00Z  excluded: nothing runs on this date ("New Year's Day")`,
      "2031-01-01T23:00:00Z  3 s later by jitter",
      "",
    ]);
  });

  it("says that a day or a weekday is enough", () => {
    expect(tenpu(["next", "0 9 1 * MON"]).stdout).toMatch(
      /^Fires at 09:00, on day 1 of the month; and also at 09:00, only on Monday/,
    );
  });

  it("says when an expression never fires", () => {
    expect(tenpu(["next", "0 0 30 2 *", "-o", "json"])).toEqual({
      status: 0,
      stdout: "[]\n",
      stderr: expect.stringContaining("never fires"),
    });
  });

  it.each([
    [["0 30 9 * * MON"], '"0 30 9 * * MON *"'],
    [["@daily", "--timezone", "Europe/Berln"], 'did you mean "Europe/Berlin"'],
    [["@daily", "--from", "tomorrow"], "RFC 3339"],
    [["@daily", "--count", "0"], "whole number"],
  ])("refuses %j with the mend", (args, mend) => {
    const { status, stdout, stderr } = tenpu(["next", ...args]);
    expect([status, stdout, stderr]).toEqual([1, "", expect.stringContaining(mend)]);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});
