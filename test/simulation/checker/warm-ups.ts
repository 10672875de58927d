// G13: a Job that is started ahead does no work before its tick, and one that is withdrawn did none at all.
import {
  type Assumptions,
  byOperator,
  heldUntil,
  label,
  type Life,
  type Moment,
  type Past,
  tickMs,
  withdrawn,
} from "./history.ts";
import { accountedUntil } from "./ticks.ts";

type Fail = (rule: string, message: string) => void;

/** Whether the operator has a reason to take the warm Job back. */
export function mayBeWithdrawn(job: any, past: Past): boolean {
  const config = past.lives.get(label(job, "job-config-uid") ?? "");
  const asked = job.metadata.annotations?.["tenpu.dev/withdrawn"];
  return (
    heldUntil(job) > 0 && Boolean(asked || config?.gone || config?.now.metadata.deletionTimestamp)
  );
}

export function checkWarmJob({ entry, before, past, work, skewMs, fail }: Moment) {
  const [job, { name, uid, annotations }] = [entry.object, entry.object.metadata];
  const config = past.lives.get(label(job, "job-config-uid") ?? "");
  if (!heldUntil(job) || !byOperator(entry) || !config) return;
  if (entry.type === "ADDED") {
    const dueMs = tickMs(job) + Number(annotations["tenpu.dev/jitter-seconds"] ?? 0) * 1000;
    if (heldUntil(job) !== dueMs) fail("G13", `${name} is not held until it is due`);
    const windows = config.versions.map(({ object }) => object.spec.schedule?.warmUpSeconds ?? 0);
    if (entry.atMs + skewMs < dueMs - Math.max(...windows) * 1000)
      fail("G13", `${name} was created before its window`);
  }
  if (before && withdrawn(before) && !withdrawn(job))
    fail("G6", `${name} came back from its withdrawal`);
  if (!withdrawn(job) || (before && withdrawn(before))) return;
  if (!mayBeWithdrawn(job, past)) fail("G13", `${name} was withdrawn unasked`);
  if (!config.gone && accountedUntil(config.now.status) >= tickMs(job))
    fail("G2", `${name} was withdrawn after its tick had been recorded`);
  // The stated limit: with no word from the node, the operator's clock says whether the tick has come.
  const began = past.childrenOf(uid).find(({ now }) => {
    const unreported = !now.status?.containerStatuses?.[0].state.terminated?.finishedAt;
    // A pod that a user has orphaned is no longer the Job's.
    return (
      now.metadata.ownerReferences &&
      (work?.get(now.metadata.uid)?.beginMs ?? Infinity) <= entry.atMs &&
      !(unreported && skewMs > 0)
    );
  });
  if (began)
    fail("G13", `${name} was withdrawn, but ${began.now.metadata.name} had begun its work`);
}

/** A held pod goes by its node's clock. One that is not held is created by the operator's, as for any tick. */
export function checkNoEarlyWork(past: Past, { work, skewMs }: Assumptions, fail: Fail) {
  for (const [uid, { beginMs = Infinity }] of work ?? []) {
    const pod = past.lives.get(uid)?.now;
    const job = pod && past.lives.get(label(pod, "job-uid") ?? "")?.now;
    if (job && beginMs + (heldUntil(pod) ? 0 : skewMs) < heldUntil(job))
      fail("G13", `${pod.metadata.name} began ${heldUntil(job) - beginMs} ms before its tick`);
  }
}

/** Whether the JobConfig, or one that has been in a group with it, has ever asked for warm-up. */
export function sharesSlotsWithWarmUp(config: Life, past: Past): boolean {
  const groupsOf = ({ versions }: Life) =>
    versions.flatMap(({ object: { metadata, spec } }) =>
      spec.concurrency?.group ? [`${metadata.namespace}/${spec.concurrency.group.name}`] : [],
    );
  const groups = new Set(groupsOf(config));
  return [...past.lives.values()].some(
    (each) =>
      each.now.kind === "JobConfig" &&
      each.versions.some(({ object }) => object.spec.schedule?.warmUpSeconds) &&
      (each === config || groupsOf(each).some((group) => groups.has(group))),
  );
}
