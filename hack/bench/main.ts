/** `npm run bench [-- --quick --rounds N --due N --case NAME --chart FILE]`. The last line is JSON. */
import { writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { integer } from "../../src/cli/flags/parsers.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { timeFirstPages } from "./archive-pages.ts";
import { besideArchive } from "./archive.ts";
import { barChart } from "./bar-chart.ts";
import { type Burst, runBurst } from "./burst.ts";
import {
  BARE,
  bareClient,
  type Contender,
  CRON_JOB,
  MINIMAL,
  TENPU,
  TUNED_CRON_JOB,
} from "./contenders.ts";
import { runDashboard } from "./dashboard.ts";
import { runAfterFailures } from "./failures.ts";
import { onNode, timeCommands, type Way, WAYS } from "./first-instruction.ts";
import { timeFollower } from "./follower.ts";
import { runLifecycle } from "./job-lifecycle.ts";
import { runQueue } from "./long-queue.ts";
import { runWithIdleConfigs } from "./idle-job-configs.ts";
import { runBeside } from "./neighbours.ts";
import { onPlane } from "./fresh-control-plane.ts";
import { profileBurst } from "./profile.ts";
import { quantile } from "./quantile.ts";
import { warmBurst } from "./warm-burst.ts";
import { countWrites } from "./writes.ts";

const FEW = 20;
const FIELDS = [
  "median",
  "p99",
  "laterMedian",
  "settled",
  "peakMiB",
  "cpuSeconds",
  "cpuUntilPods",
  "serverCpuUntilPods",
] as const;

const { values } = parseArgs({
  options: {
    quick: { type: "boolean" },
    rounds: { type: "string", default: "3" },
    due: { type: "string", default: "1000" },
    case: { type: "string", multiple: true },
    chart: { type: "string" },
  },
});
const [rounds, due] = [integer(1, 100)(values.rounds), integer(1, 100_000)(values.due)];
const brief = (value: number): number => Number(value.toPrecision(3));

/** Prints the median and range of each figure over the rounds, and resolves to the medians. */
async function compare(
  count: number,
  contenders: readonly Contender[],
  times: number,
): Promise<Burst[]> {
  console.log(
    `\n${count} due in one second, on ${availableParallelism()} cores; seconds after the tick`,
  );
  const runs = new Map(contenders.map((contender): [Contender, Burst[]] => [contender, []]));
  for (let round = 1; round <= times; round++) {
    for (const contender of round % 2 === 1 ? contenders : contenders.toReversed()) {
      const run = await onPlane((plane) => runBurst(plane, contender, count, count === FEW));
      runs.get(contender)?.push(run);
      console.log(`  round ${round}, ${contender.name}: 99th percentile ${brief(run.p99)}`);
    }
  }
  return [...runs].map(([{ name }, bursts]) => {
    const medians = {} as Record<keyof Burst, number>;
    const cells = FIELDS.flatMap((field) => {
      const all = bursts.map((run) => brief(run[field]));
      medians[field] = quantile(all, 0.5);
      return Number.isNaN(medians[field])
        ? []
        : `${field} ${medians[field]} (${Math.min(...all)}-${Math.max(...all)})`;
    });
    console.log(`${name.padEnd(15)} ${cells.join("  ")}`);
    return medians;
  });
}

const ratios: Record<string, number> = {};
function judge(name: string, [over, under]: (number | undefined)[], target: string): void {
  if (over === undefined || under === undefined) return;
  ratios[name] = brief(over / under);
  console.log(`${name}: ${ratios[name]}; the target is ${target}`);
}

async function compareCommands(plane: ControlPlane, count: number): Promise<void> {
  console.log(`\n${count} due on a real node; seconds from the tick to the command`);
  const runs = new Map(WAYS.map((way): [Way, number[][]] => [way, []]));
  for (let round = 0; round < rounds; round++)
    for (const way of WAYS) runs.get(way)?.push(await timeCommands(plane, way, count));
  const [theirs, plain, warm] = [...runs].map(([way, times]) => {
    const [medians = [], slowest = []] = [0.5, 1].map((share) =>
      times.map((each) => brief(quantile(each, share))),
    );
    console.log(`${way.padEnd(15)} median ${medians.join(", ")}  slowest ${slowest.join(", ")}`);
    return { median: quantile(medians, 0.5), slowest: quantile(slowest, 0.5) };
  });
  const early = [...runs.values()].flat(2).filter((seconds) => seconds < 0);
  judge(`commandsEarly${count}`, [early.length, 1], "0");
  judge(`commandOverCronJob${count}`, [plain?.median, theirs?.median], "at most 1");
  if (count === 1) return;
  judge("warmMedianOverCronJob", [warm?.median, theirs?.median], "below 0.01");
  judge("warmSlowestOverCronJob", [warm?.slowest, theirs?.slowest], "below 0.05");
}

/** Tenpu and the bare client in the `burst` case, if that has run. */
let usual: (Burst | undefined)[] | undefined;

const CASES: Record<string, () => Promise<void>> = {
  async burst() {
    const contenders = [TENPU, BARE, MINIMAL, TUNED_CRON_JOB];
    const [tenpu, bare, minimal, tuned] = await compare(due, contenders, rounds);
    usual = [tenpu, bare];
    // It is held back by its rate limit alone, which takes minutes and hardly varies.
    const [standard] = values.quick ? [] : await compare(due, [CRON_JOB], 1);
    judge("p99OverBare", [tenpu?.p99, bare?.p99], "at most 1.25");
    judge("p99OverMinimal", [tenpu?.p99, minimal?.p99], "at most 1.25");
    judge("tunedCronJobOverP99", [tuned?.p99, tenpu?.p99], "at least 1.5");
    judge("cronJobOverP99", [standard?.p99, tenpu?.p99], "at least 20");
    judge("settledOverP99", [tenpu?.settled, tenpu?.p99], "at most 3");
    judge("peakMiB", [tenpu?.peakMiB, 1], "below 200");
    judge("cpuOverTunedCronJob", [tenpu?.cpuSeconds, tuned?.cpuSeconds], "at most 1.5");
    const bars = [tenpu, bare, minimal, tuned, standard].flatMap((each, i) =>
      each ? { label: (contenders[i] ?? CRON_JOB).name, seconds: each.p99 } : [],
    );
    const title = `From tick to pod with ${due.toLocaleString("en")} due at once, 99th percentile`;
    if (values.chart) writeFileSync(values.chart, barChart(title, bars));
  },
  async objects() {
    const halves = [bareClient("Smallest Job", "job"), bareClient("Smallest pod", "pod")];
    await compare(due, [BARE, ...halves, MINIMAL], rounds);
  },
  async command() {
    await onNode(async (plane) => {
      for (const count of [1, FEW]) await compareCommands(plane, count);
    });
  },
  async warm() {
    const ahead = await onPlane((plane) => warmBurst(plane, due));
    const [first, last] = [Math.max(...ahead), Math.min(...ahead)];
    console.log(`\n${due} warm pods came from ${first} s to ${last} s before their tick`);
    judge("warmPodsLate", [ahead.filter((seconds) => seconds <= 0).length, 1], "0");
  },
  async follower() {
    const { afterTick, afterEnd } = await onPlane(timeFollower);
    console.log(`\nA pod exists ${afterTick} ms after a tick, and ${afterEnd} ms after an end`);
    judge("followerOverTick", [afterEnd, afterTick], "at most 3");
  },
  async profile() {
    console.log("\nPercent of the operator's processor time in the burst");
    for (const [part, share] of Object.entries(await onPlane((plane) => profileBurst(plane, due))))
      console.log(`${share.toFixed(0).padStart(4)} ${part}`);
  },
  async tenfold() {
    usual ??= await compare(due, [TENPU, BARE], rounds);
    const [tenpu, bare] = await compare(due * 10, [TENPU, BARE], 1);
    judge("tenfoldOverP99", [tenpu?.p99, usual[0]?.p99], "at most 11");
    judge("bareTenfoldOverP99", [bare?.p99, usual[1]?.p99], "none; this is how the servers scale");
  },
  async few() {
    const [ours, theirs] = await compare(FEW, [TENPU, CRON_JOB], rounds);
    judge("fewMedianOverCronJob", [ours?.median, theirs?.median], "at most 0.5");
    judge("fewLaterMedianOverCronJob", [ours?.laterMedian, theirs?.laterMedian], "at most 0.5");
  },
  async many() {
    const run = await onPlane((plane) => runWithIdleConfigs(plane, FEW, due * 100));
    console.log(`\n${FEW} due among ${due * 100} JobConfigs:`, run);
    judge("amongOverAlone", [run.among, run.alone], "at most 2");
    judge("manyPeakMiB", [run.peakMiB, 1], "below 1280");
    judge("statusesRewritten", [run.rewritten, 1], "0");
    judge("readyOverList", [run.readySeconds, run.listSeconds], "at most 2");
  },
  async failures() {
    const runs = { alone: [] as number[], notified: [] as number[] };
    for (let round = 0; round < rounds; round++)
      for (const notified of round % 2 === 0 ? [false, true] : [true, false])
        runs[notified ? "notified" : "alone"].push(
          await onPlane((plane) => runAfterFailures(plane, due, notified)),
        );
    console.log(`\nThe 99th percentile of the tick after ${due} failures:`, runs);
    judge(
      "hangingReceiverOverUsual",
      [quantile(runs.notified, 0.5), quantile(runs.alone, 0.5)],
      "at most 1.1",
    );
  },
  async neighbours() {
    const { alone, beside } = await onPlane((plane) => runBeside(plane, due * 5));
    console.log(`\nOne tick is ${alone} s late alone, and ${beside} s beside ${due * 5}`);
    judge("besideOverAlone", [beside, alone], "at most 5");
  },
  async queue() {
    const short = await onPlane((plane) => runQueue(plane, due));
    const long = await onPlane((plane) => runQueue(plane, due * 10));
    console.log(`\nWith ${due} and ${due * 10} Jobs queued:`, short, long);
    judge("longQueueOverShort", [long.cpuMsPerStart, short.cpuMsPerStart], "at most 2");
  },
  async writes() {
    const { untilFinished, overLife } = await onPlane(countWrites);
    judge("writesUntilFinished", [untilFinished, 1], "at most 7");
    judge("writesOverLife", [overLife, 1], "at most 11");
  },
  async dashboard() {
    const [few, many] = await onPlane((plane) => runDashboard(plane, due * 10));
    console.log(`\nThe dashboard with 100 and ${due * 10} JobConfigs, in seconds:`, few, many);
    judge("firstPaintManyOverFew", [many.firstPaint, few.firstPaint], "at most 3");
  },
  async life() {
    const run = await onPlane((plane) => runLifecycle(plane, due * 50));
    console.log(`\n${due * 50} short Jobs:`, run);
    judge("lastMemoryOverWarm", [run.residentMiB[4], run.residentMiB[1]], "about 1");
    judge("lastStoredOverWarm", [run.storedJobs[4], run.storedJobs[1]], "about 1");
  },
  async archive() {
    const plain = await onPlane(countWrites);
    const [writes] = await onPlane((plane) => besideArchive(plane, () => countWrites(plane, true)));
    judge("archiveExtraWrites", [writes.overLife - plain.overLife, 1], "at most 1");
    const [run, archive] = await onPlane((plane) =>
      besideArchive(plane, () => runLifecycle(plane, due * 50, true)),
    );
    console.log(`\n${due * 50} short Jobs and one that prints 1 GiB, archived:`, run, archive);
    judge("archivePeakMiB", [archive.peakMiB, 1], "below 256");
    judge("archiveLastStoredOverWarm", [run.storedJobs[4], run.storedJobs[1]], "about 1");
  },
  async pages() {
    const [few, many] = await timeFirstPages([10_000, due * 10_000]);
    console.log(
      `\nMilliseconds for a first page among 10,000 and ${due * 10_000} runs:`,
      few,
      many,
    );
    judge("jobConfigPageManyOverFew", [many?.jobConfig, few?.jobConfig], "at most 2");
    judge("failuresPageManyOverFew", [many?.failures, few?.failures], "at most 2");
  },
};

const names = values.case ?? (values.quick ? ["burst"] : Object.keys(CASES));
const unknown = names.find((name) => !Object.hasOwn(CASES, name));
if (unknown) throw new Error(`there is no case ${unknown}; use ${Object.keys(CASES).join(", ")}`);
for (const name of names) await CASES[name]?.();
console.log(JSON.stringify({ due, rounds, ...ratios }));
