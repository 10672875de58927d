// G8, and what must hold once the faults have stopped.
import {
  type Assumptions,
  type Entry,
  jobEnded,
  type Life,
  type Past,
  tickMs,
  whenFirst,
} from "./history.ts";
import { checkControlsAtRest } from "./at-rest.ts";
import { checkFollowerAtRest } from "./followers.ts";
import { accountedUntil, countTicks } from "./ticks.ts";

type Fail = (rule: string, message: string) => void;
const PUNCTUAL_MS = 1000;
const STORED_MS = 3000;

function checkPunctual(config: Life, past: Past, fail: Fail) {
  const { metadata, status } = config.now;
  const jobs = past.childrenOf(metadata.uid);
  if (status?.skippedTicks || jobs.length === 0) fail("G8", `${metadata.name} lost ticks`);
  for (const { now: job } of jobs) {
    const lateMs =
      (past.childrenOf(job.metadata.uid)[0]?.versions[0]!.atMs ?? Infinity) - tickMs(job);
    if (lateMs > PUNCTUAL_MS) fail("G8", `the pod of ${job.metadata.name} was ${lateMs} ms late`);
  }
}

/** A withdrawal that hangs ends in a kill, and the ticks that it has held are dealt with just after. */
function missedForNoReason({ now: { metadata }, versions }: Life, past: Past) {
  const hung = past
    .childrenOf(metadata.uid)
    .filter(({ now }) => now.metadata.annotations?.["tenpu.dev/withdrawn"])
    .map((job) => whenFirst(job, ({ spec }) => spec.killTimestamp));
  const missed = (entry?: Entry) => entry?.object.status?.skippedTicks?.Missed ?? 0;
  return versions.some(
    (entry, i) =>
      missed(entry) > missed(versions[i - 1]) &&
      !hung.some((killMs) => entry.atMs >= killMs && entry.atMs <= killMs + STORED_MS),
  );
}

/** The workloads name whatever cannot work "unreadable", "nowhere" or "refused". */
function checkExplained({ now: { kind, metadata }, versions }: Life, fail: Fail) {
  const wanted = {
    unreadable: "minute field",
    nowhere: "not a time zone",
    refused: "exceeded quota",
  }[metadata.name as string];
  if (
    wanted &&
    !versions.some(({ object }) => JSON.stringify(object.status ?? "").includes(wanted))
  ) {
    fail("G8", `${kind} ${metadata.name} never said what is wrong with it`);
  }
}

export function checkEnding(
  history: Entry[],
  past: Past,
  { end, punctual = [] }: Assumptions,
  fail: Fail,
) {
  if (!end) return;
  const { recoveredMs = 0 } = end;
  for (const life of past.lives.values()) if (punctual.length > 0) checkExplained(life, fail);
  for (const { now: job } of past.present("Job")) {
    if (!jobEnded(job)) fail("G3", `${job.metadata.name} never ended; it is ${job.status?.phase}`);
    if (job.metadata.deletionTimestamp) fail("liveness", `${job.metadata.name} never went away`);
  }
  for (const { now: pod } of past.present("Pod"))
    if (pod.metadata.finalizers) fail("liveness", `${pod.metadata.name} was never released`);
  for (const config of past.present("JobConfig")) {
    const { metadata, status } = config.now;
    if (punctual.includes(`${metadata.namespace}/${metadata.name}`))
      checkPunctual(config, past, fail);
    if (
      punctual.length > 0 &&
      metadata.namespace === "default" &&
      missedForNoReason(config, past) &&
      config.versions.every(
        ({ object }) =>
          !object.spec.schedule?.exclude?.calendars && !object.spec.schedule?.jitterSeconds,
      )
    ) {
      fail("G2", `${metadata.name} missed ticks though nothing went wrong`);
    }
    checkControlsAtRest(config, past, fail);
    checkFollowerAtRest(config, past, fail);
    if (status?.active !== 0 || status.queued !== 0)
      fail("G3", `${metadata.name} still counts Jobs`);
    if (status?.observedGeneration !== metadata.generation)
      fail("liveness", `${metadata.name} has an old status`);
    // The status as it stood when all had been well for a while must account for the ticks so far.
    const then = config.versions.findLast(({ atMs }) => atMs < recoveredMs);
    const resting =
      then?.object.status?.stopAfter?.stoppedBy ||
      (then?.object.spec.schedule?.exclude?.calendars &&
        then.object.status?.conditions[0].status === "False");
    // Ticks wait for a warm pod that does not go, for half a minute after its own.
    const warmMs = Number(then?.object.status?.warmJob?.split(".").at(-1)) * 1000;
    const jitterMs = (then?.object.spec.schedule?.jitterSeconds ?? 0) * 1000;
    const withdrawing = warmMs + jitterMs + 31_000 > recoveredMs && warmMs < recoveredMs;
    const settled =
      then &&
      !resting &&
      !withdrawing &&
      then.object.metadata.generation === then.object.status?.observedGeneration &&
      metadata.namespace === "default";
    // Jitter can hold back one tick, the newest.
    const excused = then?.object.spec.schedule?.jitterSeconds ? 1 : 0;
    if (
      settled &&
      countTicks(
        then.object.spec.schedule,
        accountedUntil(then.object.status),
        recoveredMs - 5000,
      ) > excused
    ) {
      fail("G2", `${metadata.name} has ticks that were never dealt with`);
    }
  }
  const last = history.findLast(
    ({ plural }) => plural === "jobs" || plural === "jobconfigs" || plural === "pods",
  );
  if (last?.actor !== "collector" && last && last.atMs > end.atMs - end.idleMs)
    fail("idle", `${last.object.metadata.name} is still being written`);
}
