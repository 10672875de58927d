// What a service does with the queue: priorities, keys, and listing, cancelling, retrying and purging.
import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import {
  cancelWork,
  enqueue,
  listWork,
  migrate,
  purgeWork,
  retryWork,
  WorkLost,
} from "../../packages/worker/src/index.ts";
import { poolOf, WORK } from "../support/pool.ts";
import { postgres } from "../support/postgres.ts";
import { eventually } from "../support/processes.ts";

const db = postgres();
const { is, start } = poolOf(db);
/** Such a worker learns of a change only by a notice. */
const NO_HEARTBEATS = { intervalSeconds: 600, deadAfterSeconds: 1800 };
const add = (payload: unknown, options = {}) => enqueue(db.pool, payload, options);
const payloads = async (options = {}) =>
  (await listWork(db.pool, options)).map(({ payload }) => payload);

/** Work in the given states, with IDs and payloads from 1, that ended so many days ago. */
async function stored(...states: string[]) {
  await db.rows(
    `INSERT INTO worker_queue (payload, state, attempts, finished_at)
      SELECT to_jsonb(n), state, 3, now() - n * interval '1 day' FROM unnest($1::text[]) WITH ORDINALITY s (state, n)`,
    [states],
  );
}

async function inTransaction() {
  const client = await db.pool.connect();
  onTestFinished(() => client.release(true));
  await client.query("BEGIN");
  return client;
}

beforeEach(() => migrate(db.url));

it.each([1, 10])("starts due work by priority, then by age, %d at once", async (capacity) => {
  for (const [name, priority] of Object.entries({ low: -1, a: 0, high: 5, b: undefined, top: 9 }))
    await add(name, { priority });
  await add("not due", { priority: 99, runAt: new Date(Date.now() + 3_600_000) });
  const worker = start({ capacity });
  worker.release();
  await eventually(() =>
    expect(worker.begun.map(({ payload }) => payload)).toEqual(["top", "high", "a", "b", "low"]),
  );
});

describe("a key", () => {
  it("admits one piece for each pool, however many are enqueued at once", async () => {
    const ids = await Promise.all(Array.from({ length: 40 }, () => add("a", { key: "k" })));
    await add("b", { key: "k", pool: "other" });
    expect([new Set(ids).size, await db.value(WORK)]).toEqual([1, ["queued 0", "queued 0"]]);
  });

  it("holds while the work runs and between its attempts, and no longer", async () => {
    const id = await add("first", { key: "k" });
    const worker = start();
    await is(WORK, ["running 1"]);
    expect(await add("second", { key: "k" })).toBe(id);
    await db.rows("UPDATE worker_queue SET state = 'queued', run_at = 'infinity'");
    expect(await add("third", { key: "k" })).toBe(id);
    await cancelWork(db.pool, { key: "k" });
    worker.release();
    await add("fourth", { key: "k" });
    await is(WORK, ["cancelled 1", "done 1"]);
    await add("fifth", { key: "k" });
    expect(await payloads()).toEqual(["first", "fourth", "fifth"]);
  });

  it("keeps queued work from starting before the duplicate's transaction commits", async () => {
    await add("keyed", { key: "k" });
    await add("plain");
    const client = await inTransaction();
    await enqueue(client, "duplicate", { key: "k" });
    start(NO_HEARTBEATS);
    await is(WORK, ["queued 0", "running 1"]);
    await client.query("COMMIT");
    await is(WORK, ["running 1", "running 1"]);
  });

  it("with replace, updates queued work and adds to running work", async () => {
    const replace = { key: "k", onDuplicate: "replace" };
    const id = await add("first", { key: "k", runAt: new Date(Date.now() + 3_600_000) });
    const worker = start({ ...NO_HEARTBEATS, capacity: 1 });
    await worker.reaches("ACTIVE");
    expect(await add("second", { ...replace, priority: 2 })).toBe(id);
    await is(WORK, ["running 1"]);
    await Promise.all(Array.from({ length: 10 }, () => add("third", replace)));
    expect(await listWork(db.pool)).toMatchObject([
      { payload: "second", state: "running", key: null, priority: 2 },
      { payload: "third", state: "queued", key: "k", priority: 0 },
    ]);
  });
});

describe("cancelWork", () => {
  it("aborts running work at once, frees its place and refuses its result", async () => {
    const [running, queued] = [await add("running"), await add("queued"), await add("next")];
    const worker = start({ ...NO_HEARTBEATS, capacity: 1 });
    await is(WORK, ["running 1", "queued 0", "queued 0"]);
    expect(await cancelWork(db.pool, { id: [running, queued] })).toBe(2);
    await is(WORK, ["cancelled 1", "cancelled 0", "running 1"]);
    expect(worker.begun[0].signal.reason).toEqual(new WorkLost("the work was cancelled"));
    worker.release();
    await is(WORK, ["cancelled 1", "cancelled 0", "done 1"]);
    expect(await cancelWork(db.pool, { pool: "default" })).toBe(0);
  });

  it("reaches a worker that has retired", async () => {
    const [id, worker] = [await add(null), start(NO_HEARTBEATS)];
    await is(WORK, ["running 1"]);
    worker.stop();
    await worker.reaches("RETIRED");
    await cancelWork(db.pool, { id });
    expect(await worker.ended).toBeUndefined();
  });

  it("ends an attempt that is retried before its worker has heard", async () => {
    const [id, worker] = [await add(null), start(NO_HEARTBEATS)];
    await is(WORK, ["running 1"]);
    const client = await inTransaction();
    await cancelWork(client, { id });
    await retryWork(client, { id });
    await client.query("COMMIT");
    await eventually(() =>
      expect(worker.begun.map(({ signal }) => signal.aborted)).toEqual([true, false]),
    );
  });

  it("comes too late for work that is in its finish", async () => {
    const id = await add(null);
    let cancelling: Promise<number> | undefined;
    const write = async () => {
      cancelling = cancelWork(db.pool, { id });
      await is("SELECT count(*)::int FROM pg_locks WHERE NOT granted", 1);
    };
    start({ handle: ({ finish }: any) => finish(write), deadAfterSeconds: 60 });
    await is(WORK, ["done 1"]);
    expect(await cancelling).toBe(0);
  });
});

it("lists work by state, pool and ID, a page at a time", async () => {
  await stored(...Array(12).fill("failed"), "done");
  const id = await add("elsewhere", { pool: "other", key: "k", timeoutSeconds: 1.5 });
  expect(await payloads({ state: "failed", after: "8", limit: 3 })).toEqual([9, 10, 11]);
  expect(await payloads({ state: ["done", "queued"], after: undefined })).toEqual([13]);
  expect(await payloads({ pool: "other" })).toEqual(["elsewhere"]);
  expect(await listWork(db.pool, { id })).toEqual([
    {
      ...{ id, pool: "other", key: "k", state: "queued", payload: "elsewhere", priority: 0 },
      ...{ timeoutSeconds: 1.5, attempts: 0, maxAttempts: 3, result: null, error: null },
      ...{ runAt: expect.any(Date), finishedAt: null },
    },
  ]);
});

describe("retryWork", () => {
  it("gives failed work more attempts, and wakes a worker", async () => {
    await stored("failed", "cancelled", "done");
    const worker = start({ ...NO_HEARTBEATS, handle: () => Promise.reject(new Error("again")) });
    await worker.reaches("ACTIVE");
    expect(await retryWork(db.pool, { pool: "default" }, { attempts: 2 })).toBe(1);
    await is(WORK, ["failed 5", "cancelled 3", "done 3"]);
    expect(await retryWork(db.pool, { id: ["2", "3"] })).toBe(1);
    await is(WORK, ["failed 5", "failed 4", "done 3"]);
  });

  it("makes no duplicate of a key", async () => {
    await stored("failed", "failed", "failed", "queued", "failed", "failed");
    await db.rows("UPDATE worker_queue SET key = ('{a,a,b,b}'::text[])[id]");
    expect(await retryWork(db.pool, {})).toBe(3);
    expect(await payloads({ state: "failed" })).toEqual([1, 3]);
  });
});

it("purges failed work, and other ended work only when it is named", async () => {
  await stored("failed", "queued", "running", "failed", "done", "cancelled");
  expect(await purgeWork(db.pool, { finishedBefore: new Date(Date.now() - 2 * 86_400_000) })).toBe(
    1,
  );
  expect(await purgeWork(db.pool, { pool: "other" })).toBe(0);
  expect(await purgeWork(db.pool, { id: ["2", "3", "5"] })).toBe(1);
  expect(await purgeWork(db.pool, { state: "cancelled" })).toBe(1);
  expect(await payloads()).toEqual([1, 2, 3]);
});

it("deletes done and cancelled work after keepDays, and never failed work", async () => {
  await stored("done", "cancelled", "failed", "done", "cancelled", "failed");
  start({ keepDays: 3 });
  await eventually(async () => expect(await payloads()).toEqual([1, 2, 3, 6]));
});

it.each<[string, (on: any) => Promise<unknown>]>([
  ["the payload cannot be stored as JSON: it has a NUL", (on) => enqueue(on, "\0")],
  ["the payload cannot be stored as JSON: Do not know", (on) => enqueue(on, 1n)],
  ["priority must be a whole number", (on) => enqueue(on, 1, { priority: 0.5 })],
  ["timeoutSeconds must be a number above 0", (on) => enqueue(on, 1, { timeoutSeconds: 0 })],
  ["runAt must be a valid Date", (on) => enqueue(on, 1, { runAt: new Date("soon") })],
  ["key must be a text of 1 to 500", (on) => enqueue(on, 1, { key: "" })],
  ["key must be a text of 1 to 500", (on) => enqueue(on, 1, { key: "k".repeat(501) })],
  ["needs a key", (on) => enqueue(on, 1, { onDuplicate: "replace" })],
  ["a client or a pool", () => enqueue(db.url as any, 1)],
  ["id is undefined", (on) => cancelWork(on, { id: undefined })],
  ["id must be the ID", (on) => cancelWork(on, { id: "all" })],
  ["say which work is meant", (on) => cancelWork(on, "1" as any)],
  ["say which work is meant", (on) => purgeWork(on, undefined as any)],
  ["say which work is meant", (on) => purgeWork(on, new Date() as any)],
  ["say which work is meant", (on) => listWork(on, "failed" as any)],
  ["cannot be selected by ids", (on) => purgeWork(on, { ids: ["1"] } as any)],
  ["state must be among failed, cancelled, done", (on) => purgeWork(on, { state: "running" })],
  ["finishedBefore must be a valid Date", (on) => purgeWork(on, { finishedBefore: 7 as any })],
  ["limit must be a whole number", (on) => listWork(on, { limit: 0 })],
])("says %j, and leaves the caller's transaction usable", async (message, call) => {
  const client = await inTransaction();
  await expect(call(client)).rejects.toThrow(message);
  expect((await client.query("COMMIT")).command).toBe("COMMIT");
});
