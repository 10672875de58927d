// Gives `tenpu local --archive` eight weeks of history. Usage: history-scene.ts DATABASE KUBECONFIG
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { storeAt } from "../../src/archive/store/store.ts";
import { inCluster } from "../../src/cli/cluster.ts";
import { runOf, runtime, type Seed, seedRuns } from "../support/archive.ts";
import { iso, jobConfig } from "../support/objects.ts";

const [url, kubeconfig] = process.argv.slice(2) as [string, string];
const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const nowMs = Date.now();
const failed = { result: "Failed", reason: "Error", message: "a container exited with status 1" };
const skipped = {
  result: "Skipped",
  reason: "ConcurrencyForbidden",
  message: "an earlier run was still going",
};
const wobble = (i: number) => Math.abs(Math.sin(i * i * 12.9898));

/** `ago` counts ticks back from the last one that is ten minutes old. */
function series(
  name: string,
  [stepMs, shiftMs, count]: number[],
  seedOf: (ago: number) => object | false,
) {
  const lastMs = Math.floor((nowMs - 10 * MINUTE - shiftMs!) / stepMs!) * stepMs! + shiftMs!;
  return Array.from({ length: count! }, (_, ago) => ago).flatMap((ago): Seed[] => {
    const seed = seedOf(ago);
    return seed
      ? [{ namespace: "payments", jobConfig: name, scheduledMs: lastMs - ago * stepMs!, ...seed }]
      : [];
  });
}

// 02:30 in Singapore is 18:30 UTC of the day before. Three months show 58 past days on any date.
const payouts = series("payouts", [DAY, 18.5 * HOUR, 58], (ago) => {
  const start = `Loading due payouts\nFound ${1200 + ago * 7} payouts in EUR\nSending batch 1 of 3\n`;
  if (ago === 5 || ago === 6) return false;
  if (ago === 12) return skipped;
  if (ago === 31) return { result: "Killed", reason: "Killed", seconds: 410, log: start };
  if ([2, 19, 20, 44].includes(ago))
    return {
      ...failed,
      seconds: 35,
      log: `${start}error: the bank's gateway answered 503: <h1>Unavailable</h1>\n`,
    };
  return {
    seconds: Math.round(230 - ago + 50 * wobble(ago) + (ago % 17 === 9 ? 150 : 0)),
    log: `${start}Done\n`,
  };
});
const ledger = series("reconcile-ledger", [HOUR, 0, 400], (ago) => {
  if (ago > 100 && ago < 108) return false;
  return ago % 61 === 7
    ? { ...failed, seconds: 12 }
    : { seconds: Math.round(200 + 90 * wobble(ago)) };
});
const rates = series("fx-rates", [MINUTE, 0, 5600], (ago) => {
  if (ago > 300 && ago < 345) return false;
  if (ago > 600 && ago < 606) return skipped;
  if (ago % 397 === 50 || (ago > 130 && ago < 138)) return { ...failed, seconds: 30 };
  return { seconds: Math.round(8 + 7 * wobble(ago) + (ago % 89 === 0 ? 25 : 0)) };
});

await seedRuns(url, payouts);
const store = storeAt(url, 90, runtime);
await store.database.check();
const bulk = [...ledger, ...rates].map(runOf);
while (bulk.length > 0) await store.runs.add(bulk.splice(0, 500), "");
store.database.close();

// The schedules end here, so that no run is added while the pages are looked at.
const schedule = { constraints: { notAfter: iso(nowMs - 10 * MINUTE) } };
await inCluster({ kubeconfig }, async ({ client }) => {
  for (const [name, cron, timezone] of [
    ["payouts", "30 2 * * *", "Asia/Singapore"],
    ["reconcile-ledger", "0 * * * *", "Europe/London"],
    ["fx-rates", "* * * * *", "UTC"],
  ] as const)
    await client.create(
      JOB_CONFIGS,
      jobConfig(name, {
        namespace: "payments",
        cron,
        timezone,
        schedule,
        command: ["echo", "paid"],
      }),
    );
});
