// A handler's statements behave as if its row had a transaction of its own.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { startPgBouncer } from "../../hack/servers/pgbouncer.ts";
import { sql } from "../../packages/worker/src/index.ts";
import { book, drainItems } from "../support/drain.ts";
import { postgres } from "../support/postgres.ts";
import { eventually } from "../support/processes.ts";

const db = postgres();
let pooler: Awaited<ReturnType<typeof startPgBouncer>>;

beforeAll(async () => void (pooler = await startPgBouncer(db.port, { default_pool_size: 6 })));
afterAll(() => pooler?.server.stop());
beforeEach(async () => {
  await db.rows(`CREATE TABLE items (id int PRIMARY KEY, amount int NOT NULL DEFAULT 1, done bool NOT NULL DEFAULT false);
    INSERT INTO items SELECT generate_series(1, 100);
    CREATE TABLE account AS SELECT 0 AS balance;
    CREATE TABLE ledger (id int PRIMARY KEY REFERENCES items)`);
});

const run = (more: object = {}) => drainItems(db.url, more);
const count = (rows: string) => db.value(`SELECT count(*)::int FROM ${rows}`);
const addOne = async (_: any, tx: any) => {
  const { rows } = await tx.query("SELECT balance FROM account FOR UPDATE");
  await tx.query("UPDATE account SET balance = $1", [rows[0].balance + 1]);
};
/** Declares one parameter, so the drain starts with batches. */
const disguised =
  (handle: any) =>
  (row: any, ...rest: any[]) =>
    handle(row, ...rest);

describe.each([
  ["directly", () => db.url, (handle: any) => handle],
  ["through PgBouncer", () => pooler.url, (handle: any) => handle],
  ["begun in a batch", () => db.url, disguised],
  ["begun in a batch, through PgBouncer", () => pooler.url, disguised],
])("%s", (_, url, wrap) => {
  const runWith = (handle: any, more = {}) =>
    run({ database: url(), handle: wrap(handle), ...more });

  it("a lock keeps the other handlers out", async () => {
    expect(await runWith(addOne)).toEqual({ handled: 100 });
    expect(await db.value("SELECT balance FROM account")).toBe(100);
  });

  it("a savepoint undoes only its own handler's writes", async () => {
    await runWith(async (row: any, tx: any) => {
      await tx.query("SAVEPOINT mine");
      await book(row, tx);
      if (row.id % 10 === 0) await tx.query("ROLLBACK TO SAVEPOINT mine");
    });
    expect([await count("ledger WHERE id % 10 > 0"), await count("ledger")]).toEqual([90, 90]);
  });

  it("a handler can recover from an error at its savepoint", async () => {
    const result = await runWith(async ({ id }: any, tx: any) => {
      await tx.query("SAVEPOINT mine");
      await book({ id: 100 - (id % 2) }, tx).catch(() => tx.query("ROLLBACK TO mine"));
    });
    expect([result, await count("ledger")]).toEqual([{ handled: 100 }, 2]);
  });

  it("settings, temporary tables and the transaction's ID are the row's own", async () => {
    const seen: any[] = [];
    const result = await runWith(async (_: any, tx: any) => {
      const { rows } = await tx.query(`SELECT txid_current()::text AS id,
        concat_ws(' ', current_setting('enable_sort'), current_setting('jit'), current_schema()) AS settings`);
      seen.push(rows[0]);
      await tx.query(
        "CREATE TEMP TABLE mine () ON COMMIT DROP; SET LOCAL search_path = pg_catalog",
      );
    });
    expect([result, new Set(seen.map(({ id }) => id)).size]).toEqual([{ handled: 100 }, 100]);
    expect(new Set(seen.map(({ settings }) => settings))).toEqual(new Set(["on on public"]));
  });

  it("another connection can refer to the claimed row", async () => {
    const result = await runWith(({ id }: any) => db.rows(`INSERT INTO ledger VALUES (${id})`), {
      rowTimeoutSeconds: 5,
      maxAttempts: 1,
    });
    expect([result, await count("ledger")]).toEqual([{ handled: 100 }, 100]);
  });

  it("the timeout cancels the statement, aborts the signal and undoes the writes", async () => {
    let reason: any;
    const handle = async (row: any, tx: any, { signal }: any) => {
      await book(row, tx);
      if (row.id !== 7) return;
      signal.onabort = () => (reason = signal.reason);
      await tx.query("SELECT pg_sleep(600)").catch(() => tx.query("SELECT pg_sleep(600)"));
    };
    const { failed } = await runWith(handle, { rowTimeoutSeconds: 1, maxAttempts: 1 });
    expect([failed, reason.message]).toEqual([
      [{ key: "7", error: "the handler took over 1 s" }],
      "the handler took over 1 s",
    ]);
    expect([
      await count("pg_stat_activity WHERE wait_event = 'PgSleep'"),
      await count("ledger"),
    ]).toEqual([0, 99]);
  });
});

it("calls each handler once when only a few, late in the table, use their transaction", async () => {
  await db.rows("INSERT INTO items SELECT generate_series(101, 600)");
  const calls: number[] = [];
  const handle = async (row: any, tx: any) => {
    calls.push(row.id);
    await sleep(5);
    if (row.id > 400 && row.id % 4 === 0) await addOne(row, tx);
  };
  expect([await run({ handle }), calls.length]).toEqual([{ handled: 600 }, 600]);
  expect(await db.value("SELECT balance FROM account")).toBe(50);
  // Rows that were marked together have one transaction ID.
  expect(await db.value("SELECT count(DISTINCT xmin::text)::int FROM items")).toBeLessThan(400);
});

it("refuses the statements of a handler whose row changed as it left its batch", async () => {
  await db.rows("DELETE FROM items WHERE id > 1");
  const amounts: number[] = [];
  const handle = async (row: any, tx: any) => {
    if (amounts.push(row.amount) === 1) {
      // Unlike a row's lock, a table's goes to whoever asked first.
      void db.rows("LOCK items IN EXCLUSIVE MODE; UPDATE items SET amount = 5");
      // The next batch's claim may be waiting too, behind it.
      const waiting = "pg_locks WHERE NOT granted AND mode = 'ExclusiveLock'";
      await eventually(async () => expect(await count(waiting)).toBe(1));
    }
    await tx.query("UPDATE account SET balance = balance + $1", [row.amount]);
  };
  expect(await run({ handle: disguised(handle), maxAttempts: 1 })).toEqual({ handled: 1 });
  expect([amounts, await db.value("SELECT balance FROM account")]).toEqual([[1, 5], 5]);
});

it.each([1, 10])("lets handlers write to the next pending row, %d at once", async (concurrency) => {
  await db.rows("DELETE FROM items WHERE id > 20");
  const handle = async ({ id, amount }: any, tx: any) => {
    const passOn = sql`UPDATE items SET amount = amount + ${amount} WHERE id = ${id + 1} AND NOT done`;
    if ((await tx.query(passOn)).rowCount)
      await tx.query(sql`UPDATE items SET amount = 0 WHERE id = ${id}`);
  };
  expect(await run({ handle, concurrency, maxAttempts: 1 })).toEqual({ handled: 20 });
  expect(await db.value("SELECT sum(amount)::int FROM items")).toBe(20);
});

it.each([
  "COMMIT",
  "rollback",
  "/* tidy */ END",
  "SELECT ';'; COMMIT AND CHAIN",
  "ROLLBACK WORK; BEGIN",
])("fails a row whose handler tries %s, and keeps none of its writes", async (statement) => {
  const handle = async (row: any, tx: any) => {
    await book(row, tx);
    if (row.id === 3) await tx.query(statement).catch(() => {});
  };
  const { failed } = await run({ handle, maxAttempts: 1 });
  expect([failed, await count("ledger")]).toEqual([
    [{ key: "3", error: expect.stringContaining("must not commit or roll back") }],
    99,
  ]);
});

it("takes statements that only mention such words", async () => {
  const handle = (_: any, tx: any) =>
    tx.query(`SELECT CASE WHEN true THEN '; commit' END, E'\\'; end' AS "; abort"; -- ; rollback
      DO $x$ BEGIN PERFORM 1; END $x$; SAVEPOINT a; ROLLBACK TRANSACTION TO a`);
  expect(await run({ handle })).toEqual({ handled: 100 });
});

it("fails a row whose handler returned between two of its writes", async () => {
  await db.rows("DELETE FROM items WHERE id > 1");
  const handle = (row: any, tx: any) =>
    void book(row, tx)
      .then(() => tx.query("UPDATE account SET balance = 1"))
      .catch(() => {});
  const { message } = await run({ handle, maxAttempts: 1 });
  expect([message, await count("ledger")]).toEqual([expect.stringContaining("is over"), 0]);
});

it("aborts the signal when the row's connection is lost, and runs the row again", async () => {
  await db.rows("DELETE FROM items WHERE id > 1");
  let calls = 0;
  const handle = async (row: any, tx: any, { signal }: any) => {
    const { rows } = await tx.query("SELECT pg_backend_pid() AS pid");
    await book(row, tx);
    if (++calls > 1) return;
    await db.rows("SELECT pg_terminate_backend($1)", [rows[0].pid]);
    await sleep(600_000, undefined, { signal });
  };
  expect([await run({ handle, maxAttempts: 1 }), calls]).toEqual([{ handled: 1 }, 2]);
});

it.each([
  ["the table gets a column", () => void db.rows("ALTER TABLE items ADD note text")],
  ["a handler drops the prepared statements", (tx: any) => tx.query("DEALLOCATE ALL")],
])("goes on when %s", async (_, disturb) => {
  const seen = new Set<number>();
  const handle = async (row: any, tx: any) => {
    await book(row, tx);
    if (row.id === 40 && !seen.has(row.id)) await disturb(tx);
    seen.add(row.id);
    await sleep(5);
  };
  expect(await run({ handle, concurrency: 2, maxAttempts: 1 })).toEqual({ handled: 100 });
  expect(await count("ledger")).toBe(100);
});

it("keeps none of a handler's writes when its row cannot be marked", async () => {
  await db.rows("ALTER TABLE items ADD CHECK (NOT (done AND id = 7))");
  const { failed } = await run({ handle: book });
  expect([failed, await count("ledger")]).toEqual([
    [{ key: "7", error: expect.stringContaining("check constraint") }],
    99,
  ]);
});

it("makes do with the connections that the server gives it", async () => {
  await db.rows(`CREATE ROLE few LOGIN PASSWORD 's3cret-for-tests' CONNECTION LIMIT 3;
    GRANT USAGE ON SCHEMA public TO few; GRANT ALL ON items, ledger TO few`);
  const handle = (row: any, tx: any) => sleep(30).then(() => book(row, tx));
  const database = db.url.replace("tenpu", "few");
  expect(await run({ database, handle, reconnectSeconds: 0.1 })).toEqual({ handled: 100 });
});

it("opens no more than maxConnections", async () => {
  const pids = new Set();
  const handle = async (_: any, tx: any) =>
    pids.add((await tx.query("SELECT pg_backend_pid() AS pid, pg_sleep(0.01)")).rows[0].pid);
  expect(await run({ handle, concurrency: 500, batchSize: 500, maxConnections: 4 })).toEqual({
    handled: 100,
  });
  expect(pids.size).toBeLessThanOrEqual(4);
});

describe("behind PgBouncer", () => {
  it.each(["pooler", "database"])(
    "writes exactly once through a restart of the %s",
    async (what) => {
      const own = await startPgBouncer(db.port);
      onTestFinished(() => own.server.stop());
      const handle = (row: any, tx: any) => book(row, tx).then(() => sleep(100));
      const draining = run({ database: own.url, handle, maxAttempts: 1 });
      await eventually(async () => expect(await count("ledger")).toBeGreaterThan(10));
      await (what === "pooler" ? own : db).server.restart(() => sleep(500));
      expect(await draining).not.toBeInstanceOf(Error);
      expect([await count("ledger"), await count("items WHERE done")]).toEqual([100, 100]);
    },
  );

  it.each([
    ["s3cret", "wrong", "authentication failed"],
    ["/postgres", "/absent", "no such database"],
  ])("does not wait when %s is %s", async (right, wrong, message) => {
    const database = pooler.url.replace(right, wrong);
    const error = await run({ database, handle: book, reconnectSeconds: 3600 });
    expect(error.message).toContain(message);
  });

  it("tells a handler's own protocol error from the pooler's", async () => {
    await db.rows("DELETE FROM items WHERE id > 1");
    let calls = 0;
    const handle = (_: any, tx: any) => (calls++, tx.query("SELECT $1::int, $2::int", [1]));
    const { message } = await run({ database: pooler.url, handle, maxAttempts: 1 });
    expect([message, calls]).toEqual([expect.stringContaining("bind message"), 1]);
  });
});
