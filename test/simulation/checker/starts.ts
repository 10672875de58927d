// G3 and G4: who may start, and in what order.
import {
  annotation,
  byOperator,
  IN_FLIGHT_MS,
  jobEnded,
  label,
  type Life,
  type Moment,
  started,
} from "./history.ts";

const limited = (job: any) =>
  ["Forbid", "Enqueue"].includes(job.spec.startPolicy?.concurrencyPolicy);
const whenFirst = ({ versions }: Life, holds: (object: any) => unknown) =>
  versions.find(({ object }) => holds(object))?.atMs ?? Infinity;

/** The highest limit that the operator may have been acting on: a lower one counts once it is seen. */
function limitOf(config: Life, nowMs: number): number {
  const seen =
    config.versions.findLast(({ atMs }) => atMs < nowMs - IN_FLIGHT_MS)?.object.status
      ?.observedGeneration ?? 0;
  const possible = config.versions.filter(({ object }) => object.metadata.generation >= seen);
  return Math.max(...possible.map(({ object }) => object.spec.concurrency.maxConcurrency ?? 1));
}

function checkLimit({ entry: { object: job, atMs }, life, past, fail }: Moment, uid: string) {
  const holders = past.childrenOf(uid).filter((other) => {
    const holding =
      started(other.now) &&
      ((!other.gone && !jobEnded(other.now)) || past.livePodsOf(other.now).length > 0);
    // A Job under Allow needs no slot, so it may have slipped in after this one was granted.
    return (
      other !== life &&
      holding &&
      (limited(other.now) || whenFirst(other, started) < atMs - IN_FLIGHT_MS)
    );
  });
  const config = past.lives.get(uid);
  if (config && holders.length >= limitOf(config, atMs)) {
    fail(
      "G3",
      `${job.metadata.name} started beside ${holders.map(({ now }) => now.metadata.name).join(", ")}`,
    );
  }
}

function checkOrder(
  { entry: { object: job, atMs }, life, past, skewMs, fail }: Moment,
  uid: string,
) {
  const born = (each: Life) => Number(each.versions[0]!.object.metadata.resourceVersion);
  for (const other of past.childrenOf(uid)) {
    const { metadata, spec } = other.now;
    if (other.gone || started(other.now) || jobEnded(other.now) || born(other) >= born(life))
      continue;
    const leaving =
      metadata.deletionTimestamp ||
      spec.killTimestamp ||
      annotation(other.now, "admission-error") ||
      !metadata.ownerReferences;
    const due =
      !spec.startPolicy?.startAfter ||
      Date.parse(spec.startPolicy.startAfter) < atMs - skewMs - IN_FLIGHT_MS;
    // A tick can pass a hand-made Job that the operator has not seen yet.
    const unseen =
      job.spec.type === "Scheduled" &&
      spec.type !== "Scheduled" &&
      whenFirst(other, ({ status }) => status) > atMs - IN_FLIGHT_MS;
    if (!leaving && due && !unseen && (limited(job) || !limited(other.now))) {
      fail("G4", `${job.metadata.name} started before the older ${metadata.name}`);
    }
  }
}

export function checkStart(moment: Moment) {
  const { entry, before, past, skewMs, fail } = moment;
  const job = entry.object;
  if (!byOperator(entry)) return;
  if (jobEnded(job) && !(before && jobEnded(before)) && past.livePodsOf(job).length > 0) {
    fail("G3", `${job.metadata.name} gave up its slot while a pod of it lives`);
  }
  if (!started(job) || (before && started(before))) return;
  if (Date.parse(job.spec.startPolicy?.startAfter) > entry.atMs + skewMs)
    fail("G4", `${job.metadata.name} started before its startAfter`);
  const uid = label(job, "job-config-uid");
  if (uid && limited(job)) checkLimit(moment, uid);
  if (uid) checkOrder(moment, uid);
}
