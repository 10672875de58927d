// How an attempt ends: its result, its `finish`, and its timeout.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { freePorts } from "../../hack/cluster/daemon.ts";
import { enqueue, listWork, migrate, WorkLost } from "../../packages/worker/src/index.ts";
import { poolOf, WORK } from "../support/pool.ts";
import { postgres } from "../support/postgres.ts";
import { eventually } from "../support/processes.ts";

const db = postgres();
const { is, start } = poolOf(db);
const LEDGER = "SELECT count(*)::int FROM ledger";
const ERROR = "SELECT error FROM worker_queue";
const book = (tx: any) => tx.query("INSERT INTO ledger DEFAULT VALUES");
const startWith = (handle: (work: any) => unknown, more = {}) =>
  start({ handle, deadAfterSeconds: 60, ...more });

beforeEach(async () => {
  await migrate(db.url);
  await db.rows("CREATE TABLE ledger ()");
});

describe.each([
  ["a handler", (value: unknown) => () => book(db.pool).then(() => value)],
  [
    "finish",
    (value: unknown) => (work: any) => work.finish((tx: any) => book(tx).then(() => value)),
  ],
])("the result of %s", (_, returning) => {
  const circular: any = {};
  circular.self = circular;
  const refusing = {
    toJSON() {
      throw Object.assign(new Error("no\0 JSON"), { code: "ECONNRESET" });
    },
  };

  it.each([
    ["a BigInt", { total: 1n }, "BigInt"],
    ["a cycle", circular, "circular"],
    ["NUL", "a\\\0", "NUL character"],
    ["NUL in a key", { "\0": 1 }, "NUL character"],
    ["half an emoji", "😀".slice(1), "surrogate"],
    ["a toJSON that throws", refusing, "no JSON"],
    ["what the server refuses", "refused", "violates check constraint"],
  ])("is left out of work that is done, if it has %s", async (_, value, fault) => {
    await db.rows(`ALTER TABLE worker_queue ADD CHECK (result <> '"refused"')`);
    await enqueue(db.pool, null);
    startWith(returning(value));
    await is(WORK, ["done 1"]);
    const error = expect.stringMatching(`^the result could not be stored: .*${fault}`);
    expect(await listWork(db.pool)).toMatchObject([{ result: null, error }]);
    expect(await db.value(LEDGER)).toBe(1);
  });

  it("is stored if it only looks like that", async () => {
    await enqueue(db.pool, null);
    startWith(returning(["\\u0000", "\\ud83d", "😀"]));
    await is("SELECT result FROM worker_queue WHERE error IS NULL", ["\\u0000", "\\ud83d", "😀"]);
  });
});

it("ends work whose result or error the database's encoding cannot hold", async () => {
  await db.rows("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
  const database = db.url.replace(/postgres$/, "latin");
  const pool = new pg.Pool({ connectionString: database });
  onTestFinished(() => pool.end());
  await migrate(database);
  for (const fails of [false, true]) await enqueue(pool, fails, { maxAttempts: 1 });
  startWith(({ payload }) => (payload ? Promise.reject(new Error("no 日本")) : "日本"), {
    database,
  });
  await eventually(async () =>
    expect(await listWork(pool)).toMatchObject([
      { state: "done", error: expect.stringContaining("could not be stored") },
      { state: "failed", error: "no ??" },
    ]),
  );
});

describe("finish", () => {
  const closedPort = async () => (await freePorts(1))[0]!;
  const finishWith = (write: (tx: any) => unknown, more = {}) => {
    const calls: unknown[] = [];
    startWith(({ finish }) => finish((tx: any) => (calls.push(tx), write(tx))), more);
    return calls;
  };

  it.each([
    ["a socket", async () => once(connect(await closedPort(), "127.0.0.1"), "connect")],
    [
      "another connection to the database",
      () => db.rows("DO $$ BEGIN RAISE serialization_failure; END $$"),
    ],
    ["a library", () => Promise.reject(new Error("timeout exceeded"))],
  ])("fails the attempt for a passing error that its function has from %s", async (_, fail) => {
    await enqueue(db.pool, null);
    const calls = finishWith((tx) => book(tx).then(fail));
    await is(WORK, ["failed 3"]);
    expect([calls.length, await db.value(LEDGER)]).toEqual([3, 0]);
  });

  it("calls its function again, within the attempt, when its own connection is lost", async () => {
    await enqueue(db.pool, null);
    const calls = finishWith(async (tx) => {
      await book(tx);
      if (calls.length === 1) await tx.query("SELECT pg_terminate_backend(pg_backend_pid())");
    });
    await is(WORK, ["done 1"]);
    expect([calls.length, await db.value(LEDGER)]).toEqual([2, 1]);
  });

  it("gives up on a function whose transaction always fails in a passing way", async () => {
    await enqueue(db.pool, null, { maxAttempts: 1 });
    const calls = finishWith((tx) => tx.query("DO $$ BEGIN RAISE deadlock_detected; END $$"));
    await is(WORK, ["failed 1"]);
    expect([calls.length, await db.value(ERROR)]).toEqual([10, "deadlock_detected"]);
  });

  it.each([
    ["idles too long", () => sleep(3500), "make slow calls before finish"],
    ["commits", (tx: any) => tx.query("COMMIT"), "must not commit"],
    ["ignores an error", (tx: any) => tx.query("SELECT 1 / 0").catch(() => {}), "division by zero"],
  ])("undoes a function that %s", async (_, then, error) => {
    await enqueue(db.pool, null, { maxAttempts: 1 });
    const calls = finishWith((tx) => book(tx).then(() => then(tx)), { deadAfterSeconds: 3 });
    await is(WORK, ["failed 1"]);
    expect([calls.length, await db.value(LEDGER)]).toEqual([1, 0]);
    expect(await db.value(ERROR)).toContain(error);
  });

  it("counts although the handler does not wait for it", async () => {
    await enqueue(db.pool, null);
    startWith(({ finish }) => void finish((tx: any) => book(tx).then(() => "booked")));
    await is("SELECT result FROM worker_queue", "booked");
    expect(await db.value(LEDGER)).toBe(1);
  });

  it("can enqueue the next piece under the same key", async () => {
    await enqueue(db.pool, 1, { key: "page" });
    startWith(({ payload, finish }) =>
      finish(async (tx: any) => payload < 3 && enqueue(tx, payload + 1, { key: "page" })),
    );
    await is(WORK, Array(3).fill("done 1"));
  });
});

describe("a timeout", () => {
  it("fails the attempt, and frees the worker of a handler that never returns", async () => {
    await enqueue(db.pool, null, { timeoutSeconds: 0.2, maxAttempts: 2 });
    const worker = start({ capacity: 1, timeoutSeconds: 600 });
    await is(WORK, ["failed 2"]);
    expect(await db.value(ERROR)).toBe("the handler took over 0.2 s");
    expect(worker.begun.map(({ signal }) => signal.reason)).toEqual(
      Array(2).fill(expect.any(WorkLost)),
    );
    await expect(worker.begun[0].finish(book)).rejects.toThrow(WorkLost);
    worker.stop();
    expect(await worker.ended).toBeUndefined();
  });

  it("is the worker's for work that has none", async () => {
    await enqueue(db.pool, null, { maxAttempts: 1 });
    await enqueue(db.pool, null, { timeoutSeconds: 600 });
    const worker = start({ timeoutSeconds: 0.2 });
    await is(WORK, ["failed 1", "running 1"]);
    worker.release();
    await is(WORK, ["failed 1", "done 1"]);
  });

  it.each([
    ["a statement", (tx: any) => tx.query("SELECT pg_sleep(600)")],
    ["a wait", () => new Promise(() => {})],
  ])("ends %s in finish, and undoes its writes", async (_, hang) => {
    await enqueue(db.pool, null, { timeoutSeconds: 1, maxAttempts: 1 });
    startWith(({ finish }) => finish((tx: any) => book(tx).then(() => hang(tx))), {
      deadAfterSeconds: 600,
    });
    await is(WORK, ["failed 1"]);
    expect([await db.value(ERROR), await db.value(LEDGER)]).toEqual([
      "the handler took over 1 s",
      0,
    ]);
  });

  it("does not apply to storing a result through an outage", async () => {
    await enqueue(db.pool, null, { timeoutSeconds: 2 });
    let restarted: Promise<void> | undefined;
    const whileDown = (returns: () => void) => sleep(2500, returns());
    startWith(() => new Promise<void>((r) => (restarted = db.server.restart(() => whileDown(r)))));
    await eventually(() => expect(restarted).toBeDefined());
    await restarted;
    await is(WORK, ["done 1"]);
  });
});
