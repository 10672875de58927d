import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { freePorts } from "../../hack/cluster/daemon.ts";
import { Relay } from "../../hack/cluster/relay.ts";
import { startPgBouncer } from "../../hack/servers/pgbouncer.ts";
import { cancelWork, enqueue, migrate, WorkLost } from "../../packages/worker/src/index.ts";
import { desiredPodCount } from "../../packages/worker/src/pool/coordinator.ts";
import { MIGRATIONS } from "../../packages/worker/src/pool/migrations.ts";
import { ROOT } from "../support/fixtures.ts";
import { poolOf, WORK } from "../support/pool.ts";
import { postgres } from "../support/postgres.ts";
import { eventually } from "../support/processes.ts";

const db = postgres();
const { is, start } = poolOf(db);
const DESIRED = "SELECT desired_pod_count FROM worker_pool";

it.each([
  [{ running: 0 }, false, 2],
  [{ running: 9 }, false, 2],
  [{ running: 10 }, false, 3],
  [{ running: 12, onRetired: 3, retired: 2 }, false, 4],
  [{ running: 5, queued: 20 }, false, 2],
  [{ running: 5, queued: 20 }, true, 6],
])("wants, for %j (counting queued work: %s), %d pods", (load, countQueued, pods) => {
  expect(
    desiredPodCount(
      { onRetired: 0, retired: 0, queued: 0, ...load },
      { capacity: 5, minActive: 2, countQueued },
    ),
  ).toBe(pods);
});

describe("the tables", () => {
  it("are made once by workers that start together, and keep their rows through a later version", async () => {
    await Promise.all(Array.from({ length: 8 }, () => migrate(db.url)));
    await enqueue(db.pool, ["kept"]);
    await db.rows(
      `ALTER TABLE worker_queue ADD note text; INSERT INTO worker_migrations VALUES (${MIGRATIONS.length + 1})`,
    );
    start().release();
    await is("SELECT result FROM worker_queue", ["kept"]);
    expect(await db.value("SELECT array_agg(version) FROM worker_migrations")).toEqual([
      1, 2, 3, 4,
    ]);
  });

  it("are in the manual as they are", () => {
    const manual = readFileSync(join(ROOT, "docs/worker-protocol.md"), "utf8");
    for (const migration of MIGRATIONS) expect(manual).toContain(migration);
  });
});

describe("a worker", () => {
  it("goes through its states, finishing what it holds and claiming no more", async () => {
    const worker = start({ activeSeconds: 2, minActive: 1 });
    await worker.reaches("ACTIVE");
    for (let i = 0; i < 3; i++) await enqueue(db.pool, i);
    await is(WORK, ["running 1", "running 1", "queued 0"]);
    await worker.reaches("RETIRED");
    await is(DESIRED, 2);
    worker.release();
    expect([await worker.ended, worker.lines]).toEqual([
      undefined,
      ["ACTIVE", "RETIRED", "TERMINATING", "TERMINATED"],
    ]);
    expect([await db.value(WORK), await db.value(DESIRED)]).toEqual([
      ["done 1", "done 1", "queued 0"],
      1,
    ]);
  });

  it("is woken by a commit, also after its connections were cut, and not by a rollback", async () => {
    const worker = start({ intervalSeconds: 600, deadAfterSeconds: 1800 });
    worker.release();
    await worker.reaches("ACTIVE");
    const client = await db.pool.connect();
    for (const end of ["ROLLBACK", "COMMIT"]) {
      await client.query("BEGIN");
      await enqueue(client, end);
      await client.query(end);
    }
    client.release();
    await is(WORK, ["done 1"]);
    await db.rows(
      "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'tenpu-worker'",
    );
    await enqueue(db.pool, "later", { runAt: new Date(Date.now() + 700) });
    await enqueue(db.pool, "other", { pool: "other" });
    await is(WORK, ["done 1", "done 1", "queued 0"]);
    expect(worker.begun.map(({ payload }) => payload)).toEqual(["COMMIT", "later"]);
  });

  it("retries a failing handler a bounded number of times", async () => {
    await migrate(db.url);
    await enqueue(db.pool, null, { maxAttempts: 2 });
    start({ handle: () => Promise.reject(new Error("no\0 luck")) });
    await is(WORK, ["failed 2"]);
    expect(await db.value("SELECT error FROM worker_queue")).toBe("no luck");
  });

  it("stays active past its time until another is", async () => {
    const workers = [start({ activeSeconds: 3 }), start({ activeSeconds: 3 })];
    await Promise.race(workers.map(({ ended }) => ended));
    expect(
      await db.value("SELECT count(*)::int FROM worker_lifecycle WHERE state = 'ACTIVE'"),
    ).toBe(1);
    start();
    await Promise.all(workers.map(({ ended }) => ended));
  });

  it("takes up work whose claim was never answered", async () => {
    await migrate(db.url);
    // The claim commits, but too late for the worker.
    await db.rows(`CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(2.5); RETURN NEW; END $$;
      CREATE TRIGGER stall BEFORE UPDATE ON worker_queue FOR EACH ROW WHEN (NEW.state = 'running') EXECUTE FUNCTION stall()`);
    await enqueue(db.pool, null);
    const worker = start({ deadAfterSeconds: 4 });
    worker.release();
    await is(WORK, ["done 1"]);
    expect(worker.begun).toHaveLength(1);
  });
});

describe("a pool", () => {
  it("hands out each piece once, and scales on a burst in one step", async () => {
    await migrate(db.url);
    for (let i = 0; i < 40; i++) await enqueue(db.pool, i);
    const workers = [0, 1, 2].map(() => start({ countQueued: true }));
    await is(DESIRED, 21);
    for (const worker of workers) worker.release();
    await is(DESIRED, 2);
    await is(WORK, Array(40).fill("done 1"));
    expect(workers.flatMap(({ begun }) => begun)).toHaveLength(40);
  });

  it("requeues a silent worker's work, elects another coordinator, and refuses the late result", async () => {
    const [[port], relay] = [await freePorts(1), new Relay({ host: "127.0.0.1", port: db.port })];
    await relay.listen({ host: "127.0.0.1", port });
    onTestFinished(() => relay.close());
    const cutOff = start({ database: db.url.replace(String(db.port), String(port)), capacity: 2 });
    await cutOff.reaches("ACTIVE");
    await enqueue(db.pool, "twice");
    await enqueue(db.pool, "once", { maxAttempts: 1 });
    await eventually(() => expect(cutOff.begun).toHaveLength(2));

    const heir = start();
    await heir.reaches("ACTIVE");
    relay.blackHole();
    await is(WORK, ["running 2", "failed 1"]);
    relay.heal();
    await relay.close();
    await relay.listen({ host: "127.0.0.1", port });
    expect((await cutOff.ended).message).toContain("declared dead");
    expect(cutOff.begun[0].signal.aborted).toBe(true);
    heir.release();
    await is(WORK, ["done 2", "failed 1"]);
  });

  it("lets `finish` write once, and not at all for work that was taken away", async () => {
    await migrate(db.url);
    await db.rows("CREATE TABLE ledger (attempt int)");
    await enqueue(db.pool, null);
    const outcomes: unknown[] = [];
    const handle = async ({ attempt, finish }: any) => {
      if (attempt === 1) await db.rows("UPDATE worker_queue SET state = 'queued'");
      const write = (transaction: any) =>
        transaction.query("INSERT INTO ledger VALUES ($1)", [attempt]).then(() => "booked");
      outcomes[attempt - 1] = await finish(write)
        .then(() => finish(write))
        .catch((error: unknown) => error);
    };
    start({ handle });
    await eventually(() => expect(outcomes).toEqual([expect.any(WorkLost), undefined]));
    await is("SELECT result FROM worker_queue", "booked");
    expect(await db.value("SELECT array_agg(attempt) FROM ledger")).toEqual([2]);
  });

  it.each([
    ["for a few heartbeats", 0.5],
    ["for one heartbeat", 0.01],
  ])(
    "requeues a dead worker's work although each worker lives only %s",
    async (_, activeSeconds) => {
      await migrate(db.url);
      await db.rows(`INSERT INTO worker_lifecycle (id, pool, name, state) VALUES (gen_random_uuid(), 'default', 'dead', 'ACTIVE');
      INSERT INTO worker_queue (payload, state, attempts, worker) SELECT '1', 'running', 1, id FROM worker_lifecycle`);
      const startMs = performance.now();
      for (let lives = 0; (await db.value(WORK))[0] === "running 1"; lives++) {
        expect(lives).toBeLessThan(12);
        const worker = start({ activeSeconds, graceSeconds: 0.01, minActive: 1 });
        worker.release();
        await worker.ended;
        await sleep(250);
      }
      expect(performance.now() - startMs).toBeGreaterThan(1900);
      expect(await db.value("SELECT state FROM worker_lifecycle WHERE name = 'dead'")).toBe(
        "TERMINATED",
      );
    },
  );

  it("lets a worker report back to one that starts after an outage", async () => {
    await migrate(db.url);
    await db.rows(`INSERT INTO worker_lifecycle (id, pool, name, state, heartbeat_at, silent_seconds, silence_counted_at)
      VALUES (gen_random_uuid(), 'default', 'cut off', 'ACTIVE', now() - interval '1 hour', 59, now() - interval '2 hours')`);
    start({ deadAfterSeconds: 60 });
    await is(
      "SELECT silent_seconds BETWEEN 1.5 AND 58 FROM worker_lifecycle WHERE name = 'cut off'",
      true,
    );
    expect(await db.value("SELECT state FROM worker_lifecycle WHERE name = 'cut off'")).toBe(
      "ACTIVE",
    );
  });

  it("works behind PgBouncer, through its restart", async () => {
    const pooler = await startPgBouncer(db.port);
    onTestFinished(() => pooler.server.stop());
    const worker = start({ database: pooler.url, deadAfterSeconds: 20 });
    await worker.reaches("ACTIVE");
    const [id] = [await enqueue(db.pool, "cancelled"), await enqueue(db.pool, "kept")];
    await eventually(() => expect(worker.begun).toHaveLength(2));
    await cancelWork(db.pool, { id });
    await eventually(() => expect(worker.begun.some(({ signal }) => signal.aborted)).toBe(true));
    await pooler.server.restart(() => sleep(500, worker.release()));
    await is(WORK, ["cancelled 1", "done 1"]);
  });

  it("declares nobody dead for an outage of the database", async () => {
    const workers = [
      start({ capacity: 1, deadAfterSeconds: 3 }),
      start({ capacity: 1, deadAfterSeconds: 3 }),
    ];
    for (const worker of workers) await worker.reaches("ACTIVE");
    for (const i of [0, 1]) await enqueue(db.pool, i);
    await is(WORK, ["running 1", "running 1"]);
    await db.server.restart(() => sleep(3500, workers[0]!.release()));
    await sleep(1000);
    workers[1]!.release();
    await is(WORK, ["done 1", "done 1"]);
  });
});
