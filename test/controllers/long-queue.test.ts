import fc from "fast-check";
import { expect, it } from "vitest";
import {
  API_VERSION,
  JOB_CONFIG_UID_LABEL,
  SCHEDULE_TIME_ANNOTATION,
} from "../../src/api/names.ts";
import { noGroupSlot } from "../../src/controllers/job-queue/capacity.ts";
import { breakAt, equivalenceClassOf } from "../../src/controllers/job-queue/equivalence.ts";
import { queueKeyOf, WaitingJobs } from "../../src/controllers/job-queue/waiting-jobs.ts";
import { planQueue } from "../../src/controllers/job-queue/plan.ts";
import { template } from "../support/objects.ts";

const NOW_MS = Date.parse("2030-01-01T00:10:00Z");
const time = (seconds: number) => new Date(NOW_MS + seconds * 1000).toISOString();
const NO_SLOT = { reason: "Queued", message: "waiting for an active Job of its JobConfig to end" };
const GROUP = { name: "g", taken: 1, limit: 1 };
const CAPACITY = {
  taken: 1,
  limit: 1,
  live: [],
  backfilling: 0,
  freeingUp: false,
  maxQueued: 4,
  ownQueueLimit: false,
};

function queued(given: any, index: number, ownerUid: string): any {
  const {
    configUid = "a",
    policy = "Enqueue",
    cause = NO_SLOT,
    tick = 0,
    type = "Scheduled",
  } = given;
  return {
    metadata: {
      name: `job-${index}`,
      generation: given.generation ?? 1,
      creationTimestamp: time(0),
      labels: { [JOB_CONFIG_UID_LABEL]: configUid },
      annotations: { [SCHEDULE_TIME_ANNOTATION]: String(NOW_MS / 1000 + tick) },
      ownerReferences: [
        {
          apiVersion: API_VERSION,
          kind: "JobConfig",
          name: configUid,
          uid: ownerUid,
          controller: true,
        },
      ],
    },
    spec: {
      type: given.fresh ? "Adhoc" : type,
      template: template(),
      killTimestamp: given.killed && time(given.killed),
      startPolicy: { concurrencyPolicy: policy, startAfter: given.after && time(given.after) },
    },
    status: given.fresh
      ? undefined
      : { phase: "Queued", observedGeneration: 1, condition: { queueing: cause } },
  };
}

const capacity = fc.record({
  taken: fc.constantFrom(0, 2, 2, 2),
  limit: fc.constantFrom(1, 2, 5),
  maxWaitSeconds: fc.constantFrom(undefined, undefined, 60),
  group: fc.constantFrom(undefined, GROUP),
});
const variation = fc.constantFrom(
  ...Array(8).fill({}),
  { configUid: "b" },
  { policy: "Forbid" },
  { policy: "Replace" },
  { cause: noGroupSlot(GROUP) },
  { tick: -30 },
  { tick: -90 },
  { type: "Backfill" },
  { generation: 2 },
  { killed: -1 },
  { killed: 9 },
  { after: 5 },
  { fresh: true },
);

const breaksOf = (jobs: readonly any[]) =>
  jobs.map(equivalenceClassOf).map((_, i, all) => breakAt(all, i));

it("knows where Jobs stop being alike, however they come and go", () => {
  const change = fc.tuple(fc.nat(7), fc.constantFrom("a", "b"), fc.boolean());
  fc.assert(
    fc.property(fc.array(change, { maxLength: 40 }), (changes) => {
      const [waiting, held] = [new WaitingJobs(), new Map()];
      for (const [i, uid, gone] of changes) {
        const object = queued({}, i, uid);
        Object.assign(object.metadata, { uid: `job-${i}`, resourceVersion: String(i) });
        waiting.onJob({ object, before: held.get(i), gone });
        held.set(i, gone ? undefined : object);
        const { jobs, breaks } = waiting.get([queueKeyOf(object)]);
        expect(jobs.includes(object)).toBe(!gone);
        expect(breaks).toEqual(breaksOf(jobs));
      }
    }),
    { seed: 1 },
  );
});

it("plans the same step whether or not it passes over Jobs that are alike", () => {
  const kinds = new Set<string>();
  fc.assert(
    fc.property(capacity, capacity, fc.array(variation, { maxLength: 10 }), (a, b, queue) => {
      const capacities: any = { a: { ...CAPACITY, ...a }, b: { ...CAPACITY, ...b } };
      const capacityOf = (job: any) => capacities[job.metadata.labels[JOB_CONFIG_UID_LABEL]];
      // The plan does not look at the owner's UID, but it makes Jobs unlike.
      const [alike, unlike] = [() => "same", String].map((uidOf) => {
        const jobs = queue.map((given, i) => queued(given, i, uidOf(i)));
        const step: any = planQueue({
          jobs,
          breaks: breaksOf(jobs),
          capacityOf,
          nowMs: NOW_MS,
        });
        const [job, victim] = [step.job?.metadata.name, step.victim?.metadata.name];
        return {
          ...step,
          job,
          victim,
          others: step.others?.map((mark: any) => mark.job.metadata.name),
        };
      });
      kinds.add(alike.kind);
      expect(alike).toEqual(unlike);
    }),
    { seed: 1, numRuns: 2000 },
  );
  expect([...kinds]).toEqual(
    expect.arrayContaining(["idle", "mark", "refuse", "replace", "start"]),
  );
});

it("judges as few Jobs in a queue of 10,000 as in one of 10", () => {
  const [short, long] = [10, 10_000].map((length) => {
    let looks = 0;
    const jobs = Array.from({ length }, (_, i) => queued({}, i, "same"));
    const step = planQueue({
      jobs,
      breaks: breaksOf(jobs),
      capacityOf: () => (looks++, CAPACITY as any),
      nowMs: NOW_MS,
    });
    return { looks, step };
  });
  expect(long).toEqual(short);
});
