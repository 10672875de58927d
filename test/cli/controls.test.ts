import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { controlsSuite } from "../support/controls-suite.ts";
import { calendar, jobConfig } from "../support/objects.ts";
import { scratchFolder, startLocal, tenpu, tenpuAsync } from "../support/processes.ts";

const folder = scratchFolder();
let local: Awaited<ReturnType<typeof startLocal>>;

beforeAll(async () => {
  local = await startLocal(folder);
  const schedule = { disabled: true };
  await local.client.create(
    JOB_CONFIGS,
    jobConfig("nightly", { cron: "30 0,23 * * *", timezone: "America/New_York", schedule }),
  );
  await local.client.create(JOB_CONFIGS, jobConfig("manual"));
});
afterAll(() => local.stop());

describe("under tenpu local", () => {
  controlsSuite(() => local, "default");
  const backfill = (line: string) =>
    tenpuAsync(["backfill", ...line.split(" ")], { KUBECONFIG: local.kubeconfig });

  it.concurrent("backfill takes a date for that whole day in the schedule's zone", async () => {
    expect((await backfill("nightly --from 2025-03-09 --to 2025-03-09 --dry-run")).stdout).toMatch(
      /^2025-03-09T00:30:00-05:00\n2025-03-09T23:30:00-04:00\nWould run 2 Jobs/,
    );
  });

  it.concurrent("backfill refuses bad input with the mend", async () => {
    for (const [line, message] of [
      ["nightyl", 'did you mean "nightly"'],
      ["nightly --context other", 'has no context "other"'],
      ["manual --from 2025-01-01 --to 2025-01-02", "has no spec.schedule"],
      ["nightly --from 2025-01-01", "both --from and --to"],
      ["nightly --from 2025-02-30 --to 2025-03-01", '--from "2025-02-30" is not a time'],
      ["nightly --from 2025-01-02 --to 2025-01-01", "swap them"],
      ["nightly --from 2025-01-01 --to 2099-01-01", "in the future"],
      ["nightly --from 1990-01-01 --to 2025-01-01", "over 10000 ticks"],
      ["nightly --cancel", "no backfill under way"],
    ])
      expect(await backfill(line!), line).toMatchObject({
        status: 1,
        stderr: expect.stringContaining(message!),
      });
  });
});

it("validate reads a calendar that is among the files", () => {
  const items = [
    calendar("holidays", "25.12.2030"),
    jobConfig("a", { cron: "@daily", schedule: { exclude: { calendars: ["holidays"] } } }),
  ];
  expect(
    tenpu(["validate", "-f", "-"], JSON.stringify({ apiVersion: "v1", kind: "List", items })),
  ).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('ConfigMap holidays: data: key "dates": line 1 is not a date'),
  });
});
