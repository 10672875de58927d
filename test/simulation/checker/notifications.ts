// G11: what the receivers got, against the Jobs that really ended.
import { jobEnded, label, type Life, type Past, type Received } from "./history.ts";

type Fail = (rule: string, message: string) => void;

const EVENTS: Record<string, string> = {
  Succeeded: "Succeeded",
  Failed: "Failed",
  AdmissionError: "Failed",
  FinishedUnknown: "Failed",
};

/** The JobConfig's Jobs as they were when they ended, in the order that their status gives. */
function endsOf(config: Life, past: Past): any[] {
  return past
    .childrenOf(config.now.metadata.uid)
    .flatMap(({ versions }) => versions.find(({ object }) => jobEnded(object))?.object ?? [])
    .filter((job) => label(job, "job-config-uid") && EVENTS[job.status.phase])
    .sort((a, b) => a.status.endSequence - b.status.endSequence);
}

/** Each end, or for a Notifier that reports changes each success and the failure that follows it. */
function expected(ends: any[], everyFailure: boolean): string[] {
  return ends
    .map((job) => `${EVENTS[job.status.phase]} ${job.metadata.name}`)
    .filter(
      (text, i, all) =>
        everyFailure || !(text.startsWith("Failed") && all[i - 1]?.startsWith("Failed")),
    );
}

function checkOne(config: Life, notifier: any, got: Received[], past: Past, fail: Fail) {
  const name = `${notifier.metadata.name} of ${config.now.metadata.name}`;
  const record = config.now.status?.notifications?.find(
    ({ uid }: any) => uid === notifier.metadata.uid,
  );
  if (record?.backlog) fail("G11", `${name} still has a backlog`);
  if (record?.dropped && !(notifier.status?.dropped >= record.dropped))
    fail("G11", `${name} does not report what it dropped`);
  if (record?.dropped) return;
  const once = [...new Map(got.map((each) => [each.id, each])).values()].filter(
    ({ count }) => !count,
  );
  const told = once.map(({ event, job }) => `${event} ${job}`);
  const results = told.filter((text) => /^(Failed|Succeeded) /.test(text));
  const [everyFailure, ends] = [notifier.spec.type === "ping", endsOf(config, past)];
  const wanted = expected(ends, everyFailure);
  const starts = told.filter((text) => text.startsWith("Started "));
  if (new Set([...results, ...starts]).size < results.length + starts.length)
    fail("G11", `${name} told of one thing under two IDs`);
  // While another problem keeps the incident open, a failure after a success is a repeat.
  const others = !everyFailure && once.some(({ event }) => /Skipped|Blocked|Stopped/.test(event));
  const owed = others
    ? wanted.filter((text) => !text.startsWith("Failed") || results.includes(text))
    : wanted;
  if (results.join() !== owed.join()) fail("G11", `${name} told [${results}], and not [${owed}]`);
  for (const { metadata, status } of ends)
    if (status.startTime && !told.includes(`Started ${metadata.name}`))
      fail("G11", `${name} never told that ${metadata.name} had started`);
  const open = once.findLast(({ event }) => !/Started|Succeeded/.test(event))?.event;
  const failing = wanted.at(-1)?.startsWith("Failed");
  if (!everyFailure && !others && Boolean(failing) !== (open === "Failed"))
    fail(
      "G11",
      `${name} last told ${open}, though its last Job ${failing ? "failed" : "succeeded"}`,
    );
}

/** For Notifiers that were there from the start. A deleted JobConfig takes its backlog with it. */
export function checkNotifications(past: Past, received: Received[], fail: Fail) {
  for (const config of past.present("JobConfig")) {
    const { namespace, name, uid } = config.now.metadata;
    const foreign = new Set(
      [...past.lives.values()]
        .filter(({ now }) => now.kind === "JobConfig" && now.metadata.uid !== uid)
        .flatMap(({ versions }) =>
          versions.flatMap(({ object }) => object.status?.notifications ?? []),
        )
        .flatMap(({ backlog = [] }) => backlog.map(({ id }: any) => id)),
    );
    for (const { now: notifier } of past.present("Notifier")) {
      const got = received.filter(
        (each) =>
          each.notifier === notifier.metadata.name &&
          each.namespace === namespace &&
          each.jobConfig === name &&
          !foreign.has(each.id),
      );
      if (notifier.metadata.namespace === namespace) checkOne(config, notifier, got, past, fail);
    }
  }
}
