/** `npm run bench:scale`: what 1,000 scaled JobConfigs cost. The last line is JSON. */
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { JOB_CONFIGS, type JobConfigSpec } from "../../src/api/job-config.ts";
import { close, listen } from "../../src/kube/http-server.ts";
import { ControlPlane } from "../cluster/control-plane.ts";
import { startRelease } from "../cluster/release.ts";
import { benchConfig } from "./objects.ts";
import { observePods, usageOf } from "./observer.ts";
import { quantile } from "./quantile.ts";

const [SCALED, INTERVAL_SECONDS, SCHEDULES, TICKS] = [1000, 5, 20, 12];

const pollTimes = new Map<string, number[]>();
const source = createServer(({ url = "" }, response) => {
  if (url.startsWith("/hang")) return;
  pollTimes.set(url, [...(pollTimes.get(url) ?? []), performance.now()]);
  response.end('{"depth": 0}');
});
const port = await listen(source, { host: "127.0.0.1", port: 0 });

/** Seconds from tick to pod. Ticks lie three seconds apart, and so meet every phase of the polls. */
async function cronLateness(plane: ControlPlane, prefix: string): Promise<number[]> {
  const firstMs = Math.ceil(Date.now() / 1000 + 3) * 1000;
  const constraints = {
    notBefore: new Date(firstMs).toISOString(),
    notAfter: new Date(firstMs + TICKS * 3000 - 1000).toISOString(),
  };
  const schedule = { cron: { expression: "0/3 * * * * * *" }, constraints };
  for (let i = 0; i < SCHEDULES; i++)
    await plane.client.create(
      JOB_CONFIGS,
      benchConfig(`${prefix}-${i}`, { schedule, concurrency: { policy: "Allow" } }),
    );
  const seen = await observePods(plane, SCHEDULES * TICKS, prefix);
  return [...seen].map(([name, ms]) => ms / 1000 - Number(name.split(".")[1]));
}

function scaledSpec(index: number): Partial<JobConfigSpec> {
  const url = `http://127.0.0.1:${port}/${index % 10 === 0 ? "hang" : "depth"}/${index}`;
  const trigger = {
    type: "metrics-api" as const,
    metadata: { url, valueLocation: "depth", targetValue: "1" },
  };
  return { scale: { pollingInterval: INTERVAL_SECONDS, triggers: [trigger] } };
}

const plane = await ControlPlane.start();
try {
  const operator = await startRelease(plane);
  // The garbage collector's first look at the new kinds would fall into the first measurement.
  await sleep(30_000);
  const alone = await cronLateness(plane, "alone");
  await new PQueue({ concurrency: 16 }).addAll(
    Array.from(
      { length: SCALED },
      (_, i) => () => plane.client.create(JOB_CONFIGS, benchConfig(`scaled-${i}`, scaledSpec(i))),
    ),
  );
  do await sleep(5000);
  while (
    (await plane.client.list(JOB_CONFIGS)).items.some(
      ({ spec, status }) => spec.scale && !status?.scale,
    )
  );
  pollTimes.clear();
  const beside = await cronLateness(plane, "beside");
  const drifts = [...pollTimes.values()].flatMap((times) =>
    times.slice(1).map((ms, i) => Math.abs((ms - (times[i] ?? 0)) / 1000 - INTERVAL_SECONDS)),
  );
  if (pollTimes.size !== SCALED * 0.9) throw new Error(`only ${pollTimes.size} JobConfigs polled`);
  const round = (value: number): number => Number(value.toFixed(3));
  const lateness = (share: number): object => {
    const [before, after] = [quantile(alone, share), quantile(beside, share)];
    return { alone: round(before), beside: round(after), ratio: round(after / before) };
  };
  console.log("Targets: under 400 MiB, polls on time, and at most twice the cron lateness.");
  console.log(
    JSON.stringify({
      peakMiB: Math.round(usageOf(operator).peakMiB),
      pollDriftP99Seconds: round(quantile(drifts, 0.99)),
      median: lateness(0.5),
      p99: lateness(0.99),
    }),
  );
} finally {
  await plane.stop();
  await close(source);
}
