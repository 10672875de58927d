import { describe, expect, it } from "vitest";
import { formatFinding } from "../../src/admission/findings.ts";
import { review } from "../../src/admission/review.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { backfillJobName } from "../../src/api/names.ts";
import { iso, job, jobConfig, template, withSidecar } from "../support/objects.ts";

const context = { settings: DEFAULT_SETTINGS, nowMs: Date.parse("2030-06-15T12:00:00Z") };
const verdictOn = (given: object) =>
  review(
    { object: JSON.parse(JSON.stringify(jobConfig("a", { cron: "@daily", ...given }))) },
    context,
  );

describe("the scheduling controls", () => {
  it.each([
    [
      { schedule: { catchUp: { policy: "latest" } } },
      /schedule.catchUp.policy: .*did you mean "Latest"/,
    ],
    [
      { schedule: { catchUp: { policy: "All", limit: 10_001 } } },
      /catchUp.limit: is over the limit of 10000/,
    ],
    [{ schedule: { jitterSeconds: -1 } }, /jitterSeconds: must be at least 0/],
    [
      { schedule: { exclude: { dates: ["2030-02-30"] } } },
      /exclude.dates\[0\]: must be a date such as/,
    ],
    [
      { schedule: { exclude: { calendars: ["other/holidays"] } } },
      /calendars\[0\]: must name a ConfigMap/,
    ],
    [{ schedule: { stopAfter: { run: 1 } } }, /stopAfter.run: .*did you mean "runs"/],
    [{ maxQueued: -1 }, /concurrency.maxQueued: must be at least 0/],
    [{ group: { name: "Ledger" } }, /group.name: must be lower-case/],
    [{ group: { name: "g", limit: 0 } }, /group.limit: must be at least 1/],
    [{ history: { failed: "1" } }, /history.failed: must be .*without quotes/],
    [
      { template: template(undefined, { timeoutSeconds: 0 }) },
      /timeoutSeconds: must be at least 1/,
    ],
    [
      { template: template(undefined, { retryBackoff: { factor: 0.5 } }) },
      /factor: must be at least 1/,
    ],
    [
      { template: template(undefined, { mainContainer: "mian" }) },
      /mainContainer: "mian" .*did you mean "main"/,
    ],
  ])("refuse %j", (given, message) => {
    expect(verdictOn(given).errors.map(formatFinding)).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    [{ policy: "Latest" }, "only the last 300 s"],
    [{ policy: "None", limit: 3 }, "no effect under None"],
    [{ policy: "All", windowSeconds: 60, limit: 24 }, "raise concurrency.maxQueued"],
  ])("warn of the catch-up %j", (catchUp, message) => {
    expect(
      verdictOn({ policy: "Enqueue", schedule: { catchUp } }).warnings.map(formatFinding),
    ).toEqual([expect.stringContaining(message)]);
  });

  it("survive a kill by a client that does not know them", () => {
    const full = { ...withSidecar(template()), timeoutSeconds: 60, retryBackoff: { factor: 3 } };
    const { object } = review({ object: job("x", { template: full }) }, context);
    const old: any = { ...object, status: { phase: "Running" } };
    const known = {
      ...old.spec.template,
      timeoutSeconds: undefined,
      retryBackoff: undefined,
      mainContainer: undefined,
    };
    const sent = JSON.parse(
      JSON.stringify({
        ...old,
        spec: { ...old.spec, template: known, killTimestamp: iso(context.nowMs + 60_000) },
      }),
    );
    expect(review({ object: sent, old }, context)).toMatchObject({
      errors: [],
      object: { spec: { template: old.spec.template } },
    });
  });

  it("give a backfill's Job a valid name, however long its JobConfig's is", () => {
    const name = backfillJobName(`${"a".repeat(39)}-${"b".repeat(9)}`, "0abcdxyz", context.nowMs);
    expect(review({ object: job(name, { template: template() }) }, context).errors).toEqual([]);
  });
});
