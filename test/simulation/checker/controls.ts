// What the scheduling controls promise at each step.
import {
  backfillId,
  byOperator,
  heldUntil,
  IN_FLIGHT_MS,
  jobEnded,
  label,
  type Life,
  type Moment,
  neverChanged,
  possibleSpecs,
  started,
  tickMs,
} from "./history.ts";
import { countTicks, isOfTick } from "./ticks.ts";
import { mayBeWithdrawn, sharesSlotsWithWarmUp } from "./warm-ups.ts";

export const requestOf = (config: any, id: string) =>
  JSON.parse(config.metadata.annotations?.[`tenpu.dev/backfill-${id}`] ?? "null");
export const scheduledOf = (jobs: Life[]) => jobs.filter(({ now }) => isOfTick(now));
export const dateOf = (ms: number, timeZone = "UTC") =>
  new Date(ms).toLocaleDateString("sv", { timeZone });
const finishMs = (job: any) => Date.parse(job.status.condition.finished.finishTime);

/** A create may be sent again, unchanged, for as long as its outcome is unknown. */
const DECIDED_MS = 4 * IN_FLIGHT_MS;

function checkExcluded({ entry: { object: job, atMs }, past, fail }: Moment, config: Life) {
  const calendars = [...past.lives.values()].filter(
    ({ now }) => now.kind === "ConfigMap" && now.metadata.name === "holidays",
  );
  // Each text that the calendar has had since a read could have been made for this Job.
  const texts = calendars.flatMap(({ versions }) =>
    versions
      .filter(
        ({ type }, i) =>
          type !== "DELETED" && (versions[i + 1]?.atMs ?? Infinity) > atMs - DECIDED_MS,
      )
      .map(({ object }) => object.data.dates),
  );
  const allowed = config.versions.some(
    ({
      object: {
        spec: { schedule },
      },
    }) => {
      const date = dateOf(tickMs(job), schedule?.cron?.timezone);
      const { dates = [], calendars: names = [] } = schedule?.exclude ?? {};
      return (
        !dates.includes(date) &&
        (!names.includes("holidays") ||
          texts.some((text) => /^\d/.test(text) && !text.includes(date)))
      );
    },
  );
  if (!allowed)
    fail("exclude", `${job.metadata.name} ran on an excluded date, or without its calendar`);
}

function checkNewScheduled(moment: Moment, config: Life) {
  const {
    entry: { object: job, atMs },
    past,
    skewMs,
    fail,
  } = moment;
  const [{ name }, specs] = [job.metadata, config.versions.map(({ object }) => object.spec)];
  const siblings = scheduledOf(past.childrenOf(config.now.metadata.uid));
  const putOffMs = Number(job.metadata.annotations["tenpu.dev/jitter-seconds"] ?? 0) * 1000;
  if (
    specs.every(
      ({ schedule }) =>
        putOffMs > (schedule?.jitterSeconds ?? 0) * 1000 ||
        countTicks(schedule, tickMs(job), tickMs(job) + putOffMs) > 0,
    )
  )
    fail("jitter", `${name} was put off by ${putOffMs} ms`);
  if (tickMs(job) + putOffMs > atMs + skewMs && !heldUntil(job))
    fail("jitter", `${name} was created before its jitter was over`);
  const lateMs = atMs - tickMs(job) - putOffMs - skewMs - DECIDED_MS;
  if (specs.every(({ schedule }) => lateMs > schedule?.catchUp?.windowSeconds * 1000))
    fail("catchUp", `${name} ran outside its window`);
  // The later ticks may lie on an excluded date.
  const mayBeLatest = specs.some(({ schedule }) => {
    const [from, to] = [0, lateMs].map((ms) => dateOf(tickMs(job) + ms, schedule?.cron?.timezone));
    return schedule?.exclude && from !== to;
  });
  if (
    !mayBeLatest &&
    specs.every(({ schedule }) => schedule?.catchUp && schedule.catchUp.policy !== "All") &&
    countTicks(config.now.status?.observedSchedule, tickMs(job), tickMs(job) + lateMs) > 1
  )
    fail("catchUp", `${name} ran though a later tick was due`);
  const resumed = config.versions.some(
    ({ object }) => object.metadata.annotations?.["tenpu.dev/resume"],
  );
  const staying = siblings.filter(({ now }) => !mayBeWithdrawn(now, past));
  if (!resumed && specs.every(({ schedule }) => staying.length > schedule?.stopAfter?.runs))
    fail("stopAfter", `${name} is one run too many`);
  const waiting = siblings.filter(
    ({ now, gone }) =>
      !gone &&
      !started(now) &&
      !jobEnded(now) &&
      !now.spec.killTimestamp &&
      !now.metadata.deletionTimestamp &&
      !now.metadata.annotations["execution.furiko.io/admission-error"],
  );
  // A backfill makes a Job wait that would otherwise have started at once.
  const backfilled = past.childrenOf(config.now.metadata.uid).some(({ now }) => backfillId(now));
  // So does a warm pod that has to go first, but only as many Jobs as there are slots.
  const warm = sharesSlotsWithWarmUp(config, past);
  const slots = ({ maxConcurrency = 1, group }: any) => Math.max(maxConcurrency, group?.limit ?? 1);
  if (
    !started(job) &&
    !backfilled &&
    possibleSpecs(config, atMs - DECIDED_MS).every(
      ({ concurrency }) =>
        concurrency.policy !== "Replace" &&
        waiting.length > concurrency.maxQueued + (warm ? slots(concurrency) : 0),
    )
  )
    fail("maxQueued", `${name} is one too many in the queue`);
}

function checkNewBackfill({ entry: { object: job }, life, past, fail }: Moment, config: Life) {
  const [id, tick, { name }] = [backfillId(job)!, tickMs(job), job.metadata];
  const request = config.versions.map(({ object }) => requestOf(object, id)).find(Boolean);
  const others = past
    .childrenOf(config.now.metadata.uid)
    .filter((other) => other !== life && backfillId(other.now) === id);
  if (others.some(({ now }) => tickMs(now) === tick))
    fail("G1", `${name} is the second Job of its tick in one backfill`);
  if (
    !request ||
    tick < Date.parse(request.from) ||
    tick > Date.parse(request.to) ||
    countTicks(request, tick - 1, tick) === 0
  )
    fail("backfill", `${name} was not asked for`);
  // A create whose outcome was unknown can land after the calendar has moved the backfill on.
  const steady =
    neverChanged(config, ({ spec }) => spec.schedule?.exclude) &&
    !config.now.spec.schedule?.exclude?.calendars;
  if (
    steady &&
    others.filter(({ now, gone }) => !gone && !jobEnded(now)).length >= request?.parallel
  )
    fail("backfill", `${name} is one too many at once`);
}

/** Jobs of other types can arrive unseen, so only the triggered ones are counted. */
function checkNewTriggered({ entry: { object: job, atMs }, past, fail }: Moment, config: Life) {
  const unfinished = past
    .childrenOf(config.now.metadata.uid)
    .filter(({ now, gone }) => now.spec.type === "Triggered" && !gone && !jobEnded(now));
  const scales = possibleSpecs(config, atMs).flatMap(({ scale }) =>
    scale && !scale.paused ? [scale] : [],
  );
  if (scales.every(({ maxReplicaCount = 100 }) => unfinished.length > maxReplicaCount))
    fail("scale", `${job.metadata.name} makes ${unfinished.length} unfinished Jobs`);
}

export function checkNewJob(moment: Moment) {
  const { entry, past } = moment;
  const config = past.lives.get(label(entry.object, "job-config-uid") ?? "");
  const { type } = entry.object.spec;
  if (entry.type === "ADDED" && type === "Triggered" && config) checkNewTriggered(moment, config);
  if (
    entry.type !== "ADDED" ||
    !byOperator(entry) ||
    !config ||
    (type !== "Scheduled" && type !== "Backfill")
  )
    return;
  if (entry.actor) checkExcluded(moment, config);
  (type === "Backfill" ? checkNewBackfill : checkNewScheduled)(moment, config);
}

/** The operator kills a Job only for a later one under Replace, with its backfill, or in a rollout. */
export function checkKill({ entry, before, past, fail }: Moment) {
  const job = entry.object;
  if (
    !entry.actor ||
    !byOperator(entry) ||
    !before ||
    job.spec.killTimestamp === before.spec.killTimestamp
  )
    return;
  const uid = label(job, "job-config-uid");
  const id = backfillId(job);
  const by = past
    .childrenOf(uid)
    .findLast(({ now }) => now.metadata.name === job.metadata.annotations["tenpu.dev/replaced-by"]);
  const asked = id
    ? !started(job) && requestOf(past.lives.get(uid!)!.now, id)?.cancelled !== undefined
    : by?.now.spec.startPolicy.concurrencyPolicy === "Replace" &&
      by.now.metadata.uid !== job.metadata.uid;
  const specs = past.lives.get(uid!)!.versions.map(({ object }) => object.spec);
  const rolledOut =
    job.spec.type === "Triggered" &&
    specs.some(({ scale }) => scale?.rollout?.strategy === "immediate") &&
    specs.some(({ template }) => JSON.stringify(template) !== JSON.stringify(specs[0].template));
  if (!asked && !rolledOut && !mayBeWithdrawn(job, past))
    fail("G7", `${job.metadata.name} was killed unasked`);
}

/** A Job that `history` governs goes only when enough others have ended as it did. */
export function checkKept({ entry, before, life, past, fail }: Moment) {
  const job = entry.object;
  const config = past.lives.get(label(job, "job-config-uid") ?? "");
  const deleted = job.metadata.deletionTimestamp && before && !before.metadata.deletionTimestamp;
  if (!deleted || !entry.actor || !byOperator(entry) || !config || config.gone || !jobEnded(job))
    return;
  if (job.spec.ttlSecondsAfterFinished !== undefined) return;
  const won = (each: any) => each.status.phase === "Succeeded";
  const newer = past
    .childrenOf(config.now.metadata.uid)
    .filter(
      (other) =>
        other !== life &&
        jobEnded(other.now) &&
        won(other.now) === won(job) &&
        finishMs(other.now) >= finishMs(job),
    );
  if (
    possibleSpecs(config, entry.atMs).every(
      ({ history }) => newer.length < history?.[won(job) ? "succeeded" : "failed"],
    )
  )
    fail("history", `${job.metadata.name} was deleted with only ${newer.length} newer`);
}

export function checkRetryDelay({ entry, past, skewMs, fail }: Moment) {
  const job = past.lives.get(label(entry.object, "job-uid") ?? "")?.now;
  const attempts = Number(label(entry.object, "task-retry-index"));
  const { retryBackoff, retryDelaySeconds = 0, parallelism } = job?.spec.template ?? {};
  if (entry.type !== "ADDED" || !job || parallelism || attempts === 0) return;
  const { factor = 2, maxDelaySeconds = 360 } = retryBackoff ?? {};
  const seconds = retryBackoff
    ? Math.min((retryDelaySeconds || 10) * factor ** (attempts - 1), maxDelaySeconds)
    : retryDelaySeconds;
  const last = job.status?.tasks?.find((task: any) => task.retryIndex === attempts - 1);
  if (last?.status.reason?.startsWith("WarmUp")) return;
  const endedMs = Date.parse(last?.finishTimestamp);
  if (seconds > 0 && entry.atMs + skewMs < endedMs + seconds * 1000)
    fail("G5", `${entry.object.metadata.name} did not wait ${seconds} s`);
}
