// G10: an attempt's result against what its pod really did, which only a simulation knows.
import { byOperator, label, type Life, type Moment, type Work } from "./history.ts";

const second = (ms = Infinity) => Math.floor(ms / 1000);

/** Its work ran to its own end, with success. */
export const completed = (work: Work | undefined) =>
  work?.endMs !== undefined && work.exitCode === 0;

/** The stated limit: times in a pod are whole seconds, so a signal in that of the report is a tie. */
function reportedInTime(work: Work | undefined, pod: Life): boolean {
  if (!completed(work) || work!.reportedMs === undefined) return false;
  return pod.now.spec.containers.length === 1 || second(work!.reportedMs) < second(work!.signalMs);
}

export function checkAttemptResults({ entry, before, past, work, fail }: Moment) {
  const { metadata, spec, status } = entry.object;
  if (!work || !byOperator(entry)) return;
  for (const { name, finishTimestamp, status: outcome } of status?.tasks ?? []) {
    const earlier = before?.status?.tasks?.find((task: any) => task.name === name);
    if (!finishTimestamp || earlier?.finishTimestamp) continue;
    const pods = past.childrenOf(metadata.uid).filter(({ now }) => now.metadata.name === name);
    const works = pods.map(({ now }) => work.get(now.metadata.uid));
    if (works.includes(undefined)) continue;
    const trusted = spec.template.trustInterruptedExit && works.some((w) => w!.exitCode === 0);
    if (outcome.result === "Succeeded" && !works.some(completed) && !trusted)
      fail("G10", `${name} is called a success, but its work did not run to its end`);
    const owned = pods.length === 1 && pods[0]!.now.metadata.ownerReferences;
    if (outcome.result !== "Succeeded" && owned && reportedInTime(works[0], pods[0]!))
      fail("G10", `${name} succeeded, but is recorded as ${outcome.reason}`);
  }
}

/** A success that was never recorded shows only in that the attempt gets a second pod. */
export function checkRepeat({ entry, life, past, work, fail }: Moment) {
  const { name } = entry.object.metadata;
  if (entry.type !== "ADDED") return;
  for (const other of past.childrenOf(label(entry.object, "job-uid"))) {
    const { uid, name: taken, ownerReferences } = other.now.metadata;
    const done = ownerReferences && reportedInTime(work?.get(uid), other);
    if (other !== life && taken === name && done) fail("G10", `${name} runs its work again`);
  }
}
