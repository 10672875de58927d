// The tables of a past release, and its library as git has it, beside today's.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, beforeEach, expect, it, onTestFinished } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import * as library from "../../packages/worker/src/index.ts";
import { ROOT } from "../support/fixtures.ts";
import { poolOf, WORK } from "../support/pool.ts";
import { postgres } from "../support/postgres.ts";
import { eventually, scratchFolder } from "../support/processes.ts";

const RELEASE = "28112b3";
const { cancelWork, enqueue, listWork, migrate, retryWork } = library;
const [db, folder] = [postgres(), scratchFolder()];
const { is, start } = poolOf(db);
const VERSION = "SELECT max(version) FROM worker_migrations";
let old: typeof library;

beforeAll(async () => {
  const archive = join(folder, "release.tar");
  await run(["git", "archive", "--output", archive, RELEASE, "src/worker"], { cwd: ROOT }).catch(
    (cause) => {
      throw new Error(`commit ${RELEASE} is missing; get it with: git fetch --unshallow`, {
        cause,
      });
    },
  );
  await run(["tar", "-xf", archive], { cwd: folder });
  await run(["ln", "-s", join(ROOT, "node_modules"), folder]);
  old = await import(join(folder, "src/worker/index.ts"));
});
beforeEach(async () => {
  const dump = readFileSync(join(import.meta.dirname, "releases", RELEASE, "worker.sql"), "utf8");
  await db.rows(`${dump}; RESET ALL`);
  // As it was when the dump was taken, whatever today's date is.
  await db.rows(`UPDATE worker_queue SET run_at = now(), finished_at = CASE WHEN finished_at IS NOT NULL THEN now() END;
    UPDATE worker_lifecycle SET heartbeat_at = now(); UPDATE worker_pool SET coordinated_at = now()`);
});

it("still exports what the release did", () => {
  expect(Object.keys(library)).toEqual(expect.arrayContaining(Object.keys(old)));
});

it("keeps every row, and gets the release's unfinished and failed work done", async () => {
  const before = await db.rows("SELECT * FROM worker_queue ORDER BY id");
  await migrate(db.url);
  expect(await db.rows("SELECT * FROM worker_queue ORDER BY id")).toMatchObject(before);
  expect(await listWork(db.pool, { state: "failed" })).toMatchObject([
    { id: "3", error: "no such customer", payload: { note: "naïve 日本" } },
  ]);
  await retryWork(db.pool, { id: "3" });
  start().release();
  await is(WORK, ["done 1", "done 1", "done 4", "done 2", "done 2", "done 1", "done 1"]);
});

it("enqueues plain work before the upgrade, and asks for it otherwise", async () => {
  expect(await enqueue(db.pool, null, { maxAttempts: 1, runAt: new Date() })).toBe("8");
  for (const call of [
    () => enqueue(db.pool, null, { key: "k" }),
    () => cancelWork(db.pool, { id: "8" }),
    () => listWork(db.pool),
  ])
    await expect(call()).rejects.toThrow("call migrate(database) first");
});

it("upgrades under a busy old worker, and then shares the work with it", async () => {
  await db.rows(
    "TRUNCATE worker_queue, worker_lifecycle; CREATE TABLE ledger (n int, worker text)",
  );
  const options = (name: string) => ({
    deadAfterSeconds: 30,
    handle: async ({ payload, attempt, finish }: any) => {
      await sleep(10);
      if (payload % 5 === 0 && attempt === 1) throw new Error("once");
      await finish((tx: any) => tx.query("INSERT INTO ledger VALUES ($1, $2)", [payload, name]));
    },
  });
  for (let n = 0; n < 150; n++) await old.enqueue(db.pool, n);
  const workers = [start(options("old"), old.runWorker)];
  await is("SELECT count(*) > 5 FROM ledger", true);
  workers.push(start(options("new")));
  await workers[1]!.reaches("ACTIVE");
  workers.push(start(options("old, started later"), old.runWorker));
  await workers[2]!.reaches("ACTIVE");
  for (let n = 150; n < 300; n++)
    await (n % 2 ? old.enqueue(db.pool, n) : enqueue(db.pool, n, { key: `${n}`, priority: n % 3 }));
  await is("SELECT count(*)::int FROM worker_queue WHERE state = 'done'", 300);
  expect(
    await db.value(
      "SELECT ARRAY[count(*), count(DISTINCT n), count(DISTINCT worker)]::int[] FROM ledger",
    ),
  ).toEqual([300, 300, 3]);
  expect(workers.flatMap(({ lines }) => lines).filter((line) => /cannot/.test(line))).toEqual([]);
});

it("refuses an old worker's result for cancelled work", async () => {
  await migrate(db.url);
  await db.rows("TRUNCATE worker_queue");
  const [id, worker] = [await enqueue(db.pool, 1, { key: "k" }), start({}, old.runWorker)];
  await is(WORK, ["running 1"]);
  await cancelWork(db.pool, { id });
  await enqueue(db.pool, 2, { key: "k" });
  worker.release();
  await eventually(() => expect(worker.lines.join()).toContain("result is refused"));
  await is(WORK, ["cancelled 1", "done 1"]);
});

it("waits for a long transaction without holding up an old worker", async () => {
  await db.rows("TRUNCATE worker_queue");
  const client = await db.pool.connect();
  onTestFinished(() => client.release(true));
  await client.query("BEGIN; SELECT FROM worker_queue");
  start({ deadAfterSeconds: 30 }, old.runWorker).release();
  const upgrading = start();
  await upgrading.reaches("waiting for other transactions to end, to upgrade the tables");
  await old.enqueue(db.pool, null);
  await is(WORK, ["done 1"]);
  expect(await db.value(VERSION)).toBe(1);
  await client.query("COMMIT");
  await upgrading.reaches("ACTIVE");
});

it("tells a worker that may not alter the tables what to do", async () => {
  await db.rows(`CREATE ROLE limited LOGIN PASSWORD 's3cret-for-tests';
    GRANT USAGE ON SCHEMA public TO limited; GRANT ALL ON ALL TABLES IN SCHEMA public TO limited`);
  const database = db.url.replace("tenpu", "limited");
  expect((await start({ database }).ended).message).toContain("call migrate(database) as a role");
  await migrate(db.url);
  start({ database }).release();
  await is("SELECT count(*)::int FROM worker_queue WHERE state = 'done'", 6);
});
