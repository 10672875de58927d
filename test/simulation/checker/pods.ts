// G5, G6 and G7: attempts, results, and why work may be stopped.
import {
  annotation,
  byOperator,
  IN_FLIGHT_MS,
  jobEnded,
  label,
  mainOf,
  type Life,
  type Moment,
  podEnded,
  started,
} from "./history.ts";

const indexOf = (pod: any) => annotation(pod, "task-parallel-index");
const attemptOf = (pod: any) => Number(label(pod, "task-retry-index"));
const evictedBy = ({ status }: any, time: string) =>
  status.conditions?.some(
    (each: any) => each.type === "DisruptionTarget" && each.lastTransitionTime <= time,
  );
const succeeded = ({ now, versions }: Life) =>
  now.spec.containers.length > 1
    ? versions.some(
        ({ object }) =>
          mainOf(object)?.exitCode === 0 && !evictedBy(object, mainOf(object).finishedAt),
      )
    : now.status?.phase === "Succeeded";
const recordedAt = (job: Life, holds: (task: any) => boolean) =>
  job.versions.find(({ object }) => object.status?.tasks?.some(holds))?.atMs ?? Infinity;

/** The stated limit of G5: somebody else deleted the pod while its creation was unconfirmed. */
function lostUnconfirmed(first: Life, job: Life, atMs: number): boolean {
  const deletion = first.versions.find(
    ({ type, object }) => type === "DELETED" || object.metadata.deletionTimestamp,
  );
  const recordedMs = recordedAt(job, ({ name }) => name === first.now.metadata.name);
  return Boolean(deletion && !byOperator(deletion)) && atMs < recordedMs + IN_FLIGHT_MS;
}

export function checkNewPod({ entry, life, past, fail }: Moment) {
  const [pod, job] = [entry.object, past.lives.get(label(entry.object, "job-uid") ?? "")];
  if (entry.type !== "ADDED" || !byOperator(entry) || !job) return;
  const { name } = pod.metadata;
  if (!started(job.now) || jobEnded(job.now))
    fail("G3", `${name} was created for a Job that holds no slot`);
  if (attemptOf(pod) >= (job.now.spec.template.maxAttempts ?? 1))
    fail("G5", `${name} is one attempt too many`);
  const { maxConcurrent } = job.now.spec.template.parallelism ?? {};
  if (past.livePodsOf(job.now).length > maxConcurrent)
    fail("G3", `${name} is one pod too many at once`);
  for (const other of past.childrenOf(job.now.metadata.uid)) {
    if (other === life || indexOf(other.now) !== indexOf(pod)) continue;
    if (attemptOf(other.now) >= attemptOf(pod)) {
      if (!lostUnconfirmed(other, job, entry.atMs))
        fail("G5", `${name} is the second pod of its attempt`);
    } else if (!other.gone && !podEnded(other.now))
      fail("G5", `${name} overlaps ${other.now.metadata.name}`);
    else if (
      !other.gone &&
      succeeded(other) &&
      recordedAt(
        job,
        (task) =>
          task.name === other.now.metadata.name &&
          task.status.state !== "Terminated" &&
          task.finishTimestamp,
      ) === Infinity
    ) {
      fail("G5", `${name} retries an attempt that succeeded`);
    }
  }
}

export function checkPodDeletion({ entry, before, past, skewMs, fail }: Moment) {
  const job = past.lives.get(label(entry.object, "job-uid") ?? "")?.now;
  const deleted =
    (entry.type === "DELETED" || entry.object.metadata.deletionTimestamp) &&
    !before?.metadata.deletionTimestamp;
  if (!deleted || !byOperator(entry) || !job || !before || podEnded(before)) return;
  const latestMs = entry.atMs + skewMs;
  const asked =
    job.metadata.deletionTimestamp ||
    annotation(job, "admission-error") ||
    past.lives
      .get(job.metadata.uid)!
      .versions.some(({ object }) => Date.parse(object.spec.killTimestamp) <= latestMs);
  const pendingMs = latestMs - Date.parse(before.metadata.creationTimestamp);
  const timedOut =
    before.status.phase === "Pending" &&
    pendingMs >= (job.spec.template.taskPendingTimeoutSeconds ?? 900) * 1000;
  const startMs = Date.parse(job.status?.startTime ?? job.metadata.creationTimestamp);
  const overdue = latestMs >= startMs + job.spec.template.timeoutSeconds * 1000;
  const restarted =
    before.status.containerStatuses?.[0]?.restartCount >= job.spec.template.restartLimit;
  if (!asked && !restarted && !timedOut && !overdue && !job.status?.parallelStatus?.complete)
    fail("G7", `${before.metadata.name} was stopped unasked`);
}

export function checkResult({ entry, before, past, fail }: Moment) {
  const job = entry.object;
  const { name, uid, deletionTimestamp } = job.metadata;
  if (before && jobEnded(before) && job.status?.phase !== before.status.phase) {
    fail("G6", `${name} went from ${before.status.phase} to ${job.status?.phase}`);
  }
  if (!byOperator(entry) || !before || jobEnded(before)) return;
  if (deletionTimestamp && !before.metadata.deletionTimestamp)
    fail("G7", `${name} was deleted before it ended`);
  const pods = past.childrenOf(uid);
  if (job.status?.phase === "Succeeded" && !pods.some(succeeded))
    fail("result", `${name} succeeded, but no pod of it did`);
  const overlooked = pods.some(
    (pod) =>
      !pod.gone &&
      succeeded(pod) &&
      pods.filter(({ now }) => now.metadata.name === pod.now.metadata.name).length === 1,
  );
  const timedOut = job.status?.condition?.finished?.reason === "Timeout";
  if (job.status?.phase === "Failed" && !job.spec.template.parallelism && overlooked && !timedOut)
    fail("result", `${name} failed, but its pod succeeded`);
}
