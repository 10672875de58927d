import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, it } from "vitest";
import { DrainError, identifier, sql } from "../../packages/worker/src/index.ts";
import { book, drainItems } from "../support/drain.ts";
import { postgres } from "../support/postgres.ts";
import { eventually } from "../support/processes.ts";

const db = postgres();
const run = (more: object = {}) => drainItems(db.url, more);
const books = () =>
  db.value(
    "SELECT ARRAY[count(*), count(DISTINCT id), (SELECT count(*) FROM items WHERE done)]::int[] FROM ledger",
  );

beforeEach(async () => {
  await db.rows(`CREATE TABLE items (id int PRIMARY KEY, done bool NOT NULL DEFAULT false); CREATE TABLE ledger (id int);
    INSERT INTO items SELECT generate_series(1, 200)`);
});

it("handles each row once beside other drains, and no more at once than it may", async () => {
  let [now, most] = [0, 0];
  const handle = async (row: any, transaction: any) => {
    most = Math.max(most, ++now);
    await Promise.all([sleep(20), book(row, transaction)]);
    now--;
  };
  const results = await Promise.all([
    run({ handle, concurrency: 4, batchSize: 3 }),
    run({ handle, concurrency: 4 }),
  ]);
  expect([await books(), results[0].handled + results[1].handled, most]).toEqual([
    [200, 200, 200],
    200,
    8,
  ]);
});

it("quotes names, binds values, and keeps every digit of a key", async () => {
  await db.rows(`CREATE TABLE "a ""b"";" ("k; --" timestamptz PRIMARY KEY, "State" text) PARTITION BY HASH ("k; --");
    CREATE TABLE p0 PARTITION OF "a ""b"";" FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE p1 PARTITION OF "a ""b"";" FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    INSERT INTO "a ""b"";" SELECT now() + n * interval '1 microsecond' FROM generate_series(1, 50) n`);
  const [seen, text] = [[] as object[], "'); DROP TABLE items; --"];
  const table = {
    table: ["public", 'a "b";'],
    key: "k; --",
    columns: ["State"],
    pending: sql`${identifier("State")} IS DISTINCT FROM ${text} -- a remark`,
    done: { State: text },
  };
  expect(await run({ ...table, handle: (row: object) => seen.push(row) })).toEqual({ handled: 50 });
  expect([seen.length, seen[0], await db.value("SELECT count(*)::int FROM items")]).toEqual([
    50,
    { State: null },
    200,
  ]);
});

it.each([
  ["in batches", (row: any) => row.n % 40 === 0 && Promise.reject(new Error("no"))],
  ["alone", (row: any, tx: any) => tx.query("SELECT 1 / $1::int", [row.n % 40])],
])("takes a key of several columns, %s", async (_, handle) => {
  await db.rows(`CREATE TABLE parts (region char(4), n bigint, done bool DEFAULT false, PRIMARY KEY (region, n)) PARTITION BY HASH (n);
    CREATE TABLE p0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE p1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    INSERT INTO parts SELECT region, generate_series(1, 50) FROM unnest(ARRAY['eu', 'a",\\']) region`);
  const error = await run({ table: "parts", key: ["region", "n"], handle, maxAttempts: 2 });
  expect([error.handled, error.failed.map(({ key }: any) => JSON.parse(key)).sort()]).toEqual([
    98,
    [
      ['a",\\', "40"],
      ["eu", "40"],
    ],
  ]);
  expect(await db.value("SELECT count(*)::int FROM parts WHERE done")).toBe(98);
});

it.each([
  [{ state: ["new", "late"] }, 100],
  [{ state: ["new", null] }, 100],
  [{ state: [] }, 0],
  [{ state: ["late"], tags: ["a", "b"] }, 50],
  [{ state: ["late"], tags: ["a"] }, 0],
])("takes %j as pending", async (pending, handled) => {
  await db.rows(`CREATE TYPE state AS ENUM ('new', 'late', 'held', 'paid');
    ALTER TABLE items ADD state state, ADD tags text[] DEFAULT '{a,b}';
    UPDATE items SET state = ('{new,late,held}'::state[])[id % 4]`);
  expect(await run({ pending, done: { state: "paid" } })).toEqual({ handled });
});

it("drains a view, also when a handler leaves its batch", async () => {
  await db.rows("CREATE VIEW even AS SELECT * FROM items WHERE id % 2 = 0");
  const handle = (row: any, ...rest: any[]) => row.id > 100 && book(row, rest[0]);
  expect([await run({ table: "even", handle }), await books()]).toEqual([
    { handled: 100 },
    [50, 50, 100],
  ]);
});

it("counts a row that its handler deleted, and stops at one that done cannot change", async () => {
  await db.rows(`CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
    CREATE TRIGGER veto BEFORE UPDATE ON items FOR EACH ROW EXECUTE FUNCTION veto()`);
  expect([(await run()).message, await books()]).toEqual([
    expect.stringContaining("done changed no row"),
    [0, 0, 0],
  ]);
  const handle = ({ id }: any, tx: any) => tx.query(sql`DELETE FROM items WHERE id = ${id}`);
  expect(await run({ handle })).toEqual({ handled: 200 });
});

it("marks a row that its handler has updated", async () => {
  const handle = ({ id }: any, transaction: any) =>
    transaction.query("UPDATE items SET id = id WHERE id = $1", [id]);
  expect(await run({ handle })).toEqual({ handled: 200 });
});

it.each([
  ["throws before it writes", async () => Promise.reject(new Error("declined")), "declined"],
  [
    "throws after it has written",
    async (row: any, tx: any) => book(row, tx).then(() => Promise.reject(new Error("declined"))),
    "declined",
  ],
  ["breaks the transaction", (_: any, tx: any) => tx.query("SELECT 1 / 0"), "division by zero"],
  [
    "swallows its error",
    (_: any, tx: any) => tx.query("SELECT 1 / 0").catch(() => {}),
    "division by zero",
  ],
  [
    "does not wait for its statement",
    (_: any, tx: any) => void tx.query("SELECT 1 / 0").catch(() => {}),
    "division by zero",
  ],
  [
    "fails at the commit",
    (_: any, tx: any) => tx.query("INSERT INTO late VALUES (-1)"),
    "foreign key",
  ],
  ["hangs", () => new Promise(() => {}), "took over 1 s"],
])("reports a row whose handler %s, and does all the others", async (_, misbehave, cause) => {
  await db.rows("CREATE TABLE late (id int REFERENCES items DEFERRABLE INITIALLY DEFERRED)");
  let tries = 0;
  const handle = (row: any, transaction: any) =>
    row.id === 15 && ++tries ? misbehave(row, transaction) : book(row, transaction);
  const error = await run({ handle, maxAttempts: 2, rowTimeoutSeconds: 1 });
  expect(error).toBeInstanceOf(DrainError);
  expect([error.failed, await books()]).toEqual([
    [{ key: "15", error: expect.stringContaining(cause) }],
    [199, 199, 199],
  ]);
  expect(tries).toBeLessThanOrEqual(3);
});

it("does not repeat the outside effects of a batch for a row that failed without writing", async () => {
  const calls: number[] = [];
  const handle = ({ id }: any) =>
    calls.push(id) && id === 15 && calls.indexOf(15) === calls.length - 1
      ? Promise.reject(new Error("once"))
      : undefined;
  expect([await run({ handle }), calls.length]).toEqual([{ handled: 200 }, 201]);
});

it("gives up when too many rows fail", async () => {
  const error = await run({
    handle: () => Promise.reject(new Error("down")),
    maxAttempts: 1,
    maxFailedRows: 5,
  });
  expect([error.message, error.failed.length < 100]).toEqual([
    expect.stringContaining("stopped while rows remain"),
    true,
  ]);
});

it("waits for a locked row, and takes it when its holder dies", async () => {
  const holder = await db.pool.connect();
  await holder.query("BEGIN; SELECT FROM items WHERE id = 3 FOR UPDATE");
  let ended = false;
  const draining = run().finally(() => (ended = true));
  await eventually(async () => expect(await books()).toEqual([199, 199, 199]));
  await sleep(500);
  expect(ended).toBe(false);
  holder.release(true);
  expect([await draining, await books()]).toEqual([{ handled: 200 }, [200, 200, 200]]);
});

it("retries a deadlock", async () => {
  await db.rows(
    "CREATE TABLE totals AS SELECT generate_series(0, 1) AS id, 0 AS n; DELETE FROM items WHERE id > 2",
  );
  let locked = 0;
  const handle = async ({ id }: any, transaction: any) => {
    const add = (to: number) =>
      transaction.query("UPDATE totals SET n = n + 1 WHERE id = $1", [to]);
    await transaction.query("SET LOCAL deadlock_timeout = 100");
    await add(id % 2);
    locked++;
    await eventually(() => expect(locked).toBeGreaterThan(1));
    await add((id + 1) % 2);
  };
  expect(await run({ handle, batchSize: 1, maxAttempts: 1 })).toEqual({ handled: 2 });
  expect(await db.value("SELECT array_agg(n) FROM totals")).toEqual([2, 2]);
  await eventually(async () =>
    expect(Number(await db.value("SELECT sum(deadlocks) FROM pg_stat_database"))).toBeGreaterThan(
      0,
    ),
  );
});

it("writes exactly once through a crash of the server", async () => {
  const draining = run({
    maxAttempts: 1,
    handle: (row: any, transaction: any) => book(row, transaction).then(() => sleep(100)),
  });
  await eventually(async () => expect((await books())[0]).toBeGreaterThan(20));
  await db.server.restart();
  expect(await draining).not.toBeInstanceOf(Error);
  expect(await books()).toEqual([200, 200, 200]);
});

it("finishes the rows in hand when it is stopped, and does not claim success", async () => {
  const stop = new AbortController();
  let begun = 0;
  const error = await run({
    signal: stop.signal,
    handle: (row: any, tx: any) => (
      ++begun === 15 && stop.abort(),
      sleep(30).then(() => book(row, tx))
    ),
  });
  expect([error.message, error.handled, await books()]).toEqual([
    "the drain was stopped while rows remain",
    begun,
    [begun, begun, begun],
  ]);
});

it("refuses a statement from a handler that has ended", async () => {
  let kept: any;
  await run({ handle: (_: any, transaction: any) => void (kept = transaction) });
  await expect(kept.query("SELECT 1")).rejects.toThrow("the transaction is over");
});

it.each([
  [{ done: { done: false } }, "still pending after done"],
  [{ table: "absent" }, "does not exist"],
  [{ done: { dnoe: true } }, '"dnoe"'],
  [{ key: ["id", "absent"] }, 'column "absent" of the table "items" does not exist'],
  [
    { key: "done", maxAttempts: 1, batchSize: 1, concurrency: 1, maxConnections: 1 },
    "several rows have one key",
  ],
  [{ pending: "NOT done" }, "pending must be columns"],
  [{ batchSize: 0 }, "batchSize must be a whole number"],
  [{ database: undefined }, "database is required"],
])("refuses %j, having changed nothing", async (given, message) => {
  expect([(await run(given)).message, await books()]).toEqual([
    expect.stringContaining(message),
    [0, 0, 0],
  ]);
});

it("fails at once on a wrong password", async () => {
  expect((await run({ database: db.url.replace("s3cret", "wrong") })).message).toContain(
    "password authentication failed",
  );
});

it.each([
  [
    true,
    /^\r\[-+\] 0% of 200.*\r\[#*-*\] \d+% of 200, \d+ rows\/s, \d+s left.*\r\[#+\] 100% of 200, \d+ rows\/s, 200 here.{3}\n$/s,
  ],
  [false, /^drain: \d+% of 200.*\ndrain: 100% of 200, \d+ rows\/s, 200 here\n$/],
])("shows its progress (terminal: %s)", async (isTTY, pattern) => {
  let text = "";

  await run({
    progress: { isTTY, write: (part: string) => (text += part) },
    concurrency: 50,
    batchSize: 50,
    handle: () => sleep(400),
  });
  expect(text).toMatch(pattern);
});
