// Selecting, paging and retention, on a real PostgreSQL.
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import { program, startPostgres } from "../../hack/servers/postgresql.ts";
import { RunReader } from "../../src/archive/api/runs.ts";
import { storeAt } from "../../src/archive/store/store.ts";
import { runOf, runtime, seedRuns } from "../support/archive.ts";
import { iso } from "../support/objects.ts";

const DAY = 86_400_000;
const NOW = Math.floor(Date.now() / 1000) * 1000;
let db: Awaited<ReturnType<typeof startPostgres>>;
let admin: pg.Client;
let serial = 0;

beforeAll(async () => {
  db = await startPostgres();
  admin = new pg.Client(db.url);
  await admin.connect();
});
afterAll(async () => {
  await admin?.end();
  await db?.server.stop();
});

async function newSchema() {
  const schema = `s${++serial}`;
  await admin.query(`CREATE SCHEMA ${schema}`);
  return { schema, url: `${db.url}?options=-csearch_path%3D${schema}` };
}

async function open(url: string, days = 90, nowMs = () => Date.now()) {
  const store = storeAt(url, days, { ...runtime, clock: { ...runtime.clock, nowMs } });
  onTestFinished(() => store.database.close());
  await store.database.check();
  return store;
}

describe("a list", () => {
  let url: string;
  const uids: Record<string, string> = { default: "now", other: "now" };

  async function list(query: string | object, namespace: string | null = "default", options = {}) {
    const client: any = {
      get: async (_: any, { name }: any) =>
        (uids[name] && { metadata: { uid: uids[name] } }) || undefined,
    };
    const reader = new RunReader((await open(url)).runs, {
      client,
      namespaces: [],
      inheritingNamespaces: [],
      ...options,
    });
    const { items, token } = await reader.list(
      namespace ?? undefined,
      new URLSearchParams(query as string),
      true,
    );
    return { names: items.map(({ metadata }) => metadata.name).join(" "), token };
  }

  beforeAll(async () => {
    ({ url } = await newSchema());
    const ago = (days: number) => ({ scheduledMs: NOW - days * DAY, seconds: 0 });
    const seeds = [
      { name: "a", ...ago(1), labels: { team: "pay" } },
      {
        name: "b",
        ...ago(10),
        result: "Failed",
        reason: "Error",
        message: "nul \0 here",
        labels: { team: "etl" },
      },
      { name: "c", ...ago(20), result: "Killed", jobConfig: "etl" },
      { name: "d", ...ago(30), result: "Skipped" },
      { name: "e", ...ago(40), result: "AdmissionError", namespace: "other" },
      { name: "f", ...ago(50), namespace: "deleted" },
      { name: "expired", ...ago(91) },
    ];
    await seedRuns(url, seeds, "now");
    await seedRuns(url, [{ name: "earlier", ...ago(60) }], "before");
  });

  it.each([
    ["", "a b c d"],
    ["spec.jobConfig=etl", "c"],
    ["spec.jobConfig!=etl,status.result!=Skipped", "a b"],
    ["spec.jobName==b", "b"],
    ["spec.jobName!=b", "a c d"],
    ["failed=true", "b"],
    ["failed=false", "a c d"],
    ["metadata.uid=none", ""],
    ["metadata.name=' OR true --", ""],
    ["metadata.name=\0", ""],
    [`since=${iso(NOW - 20 * DAY)},until=${iso(NOW - DAY)}`, "b c"],
    [`scheduledUntil=${iso(NOW - 20 * DAY)}`, "d"],
  ])("selects by the fields %j", async (fieldSelector, names) => {
    expect((await list({ fieldSelector })).names).toBe(names);
  });

  it.each([
    ["team=pay", "a"],
    ["team!=pay", "b c d"],
    ["team in (pay, etl)", "a b"],
    ["team notin (etl),team", "a"],
    ["!team", "c d"],
  ])("selects by the labels %j", async (labelSelector, names) => {
    expect((await list({ labelSelector })).names).toBe(names);
  });

  it.each([
    ["fieldSelector=spec.colour=red", /"spec.colour": use metadata.name/],
    ["fieldSelector=constructor=1", /"constructor": use/],
    ["fieldSelector=since=yesterday", /since=2030/],
    ["fieldSelector=failed", /one value/],
    ["labelSelector=a>1", /cannot read the selector/],
    ["limit=-1", /limit must be/],
    ["continue=x", /not a token/],
  ])("refuses %s", async (query, message) => {
    await expect(list(query)).rejects.toMatchObject({
      code: 400,
      message: expect.stringMatching(message),
    });
  });

  it("shows a namespace the runs of an earlier one of its name only if that is allowed", async () => {
    expect((await list("", null)).names).toBe("a b c d e f");
    expect((await list("", "deleted")).names).toBe("f");
    expect((await list("", "default", { inheritingNamespaces: ["default"] })).names).toBe(
      "a b c d earlier",
    );
    expect((await list("", "default", { namespaces: ["other"] })).names).toBe("");
  });

  it("has each run on one page, also of those that ended in the same second", async () => {
    const names = Array.from({ length: 25 }, (_, i) => `p${i}`);
    await seedRuns(
      url,
      names.map((name, i) => ({ name, namespace: "paged", scheduledMs: NOW - (i % 3) * 8 * DAY })),
    );
    const seen: string[] = [];
    for (let token: string | undefined = ""; token !== undefined;) {
      const page = await list({ limit: 4, continue: token }, "paged");
      seen.push(...page.names.split(" "));
      ({ token } = page);
    }
    expect(seen.toSorted()).toEqual(names.toSorted());
  });
});

it("stores a run once, also when two replicas start and write at the same moment", async () => {
  const { url } = await newSchema();
  const run = runOf({ scheduledMs: NOW });
  const stores = await Promise.all([open(url), open(url)]);
  const added = await Promise.all(stores.map(({ runs }) => runs.add([run], "")));
  expect([added.toSorted(), await stores[0].runs.add([run], "")]).toEqual([[0, 1], 0]);
});

describe("retention", () => {
  const log = { start: Buffer.from("kept"), end: Buffer.alloc(0), cutBytes: 0, rotated: false };

  it("drops whole tables, whatever it is changed to, and keeps a log as long as its run", async () => {
    const { url, schema } = await newSchema();
    let nowMs = NOW;
    const count = async (table: string) =>
      Number((await admin.query(`SELECT count(*) FROM ${schema}.${table}`)).rows[0].count);
    const long = runOf({ name: "long", scheduledMs: NOW, seconds: (20 * DAY) / 1000 });
    const id = { uid: long.metadata.uid, pod: "long.1", container: "main", restartCount: 0 };
    const first = await open(url, 90, () => nowMs);
    await first.logs.put(id, log, { final: true });
    await first.runs.add([runOf({ scheduledMs: NOW })], "");

    const store = await open(url, 30, () => nowMs);
    for (let day = 1; day <= 20; day++)
      await store.runs.add([runOf({ scheduledMs: NOW + day * DAY })], "");
    await store.runs.add([long], "");
    await store.logs.keepUntil(id.uid, NOW + 20 * DAY);
    nowMs = NOW + 45 * DAY;
    expect((await store.runs.find({ limit: 99 })).length).toBe(7);
    expect(await store.periods.dropExpired()).toBeGreaterThan(3);
    expect([7, 8]).toContain(await count("archive_runs"));
    expect(await store.logs.get(id)).toEqual(log);

    nowMs = NOW + 53 * DAY;
    await store.periods.dropExpired();
    const tables = await admin.query("SELECT FROM pg_tables WHERE schemaname = $1", [schema]);
    expect([await count("archive_logs"), tables.rowCount]).toEqual([0, 4]);
  });

  it("gives way to a backup, which does not stop it from storing", async () => {
    const { url, schema } = await newSchema();
    let nowMs = NOW;
    const store = await open(url, 1, () => nowMs);
    await store.runs.add([runOf({ scheduledMs: NOW })], "");
    nowMs += 5 * DAY;
    await admin.query(
      `BEGIN; LOCK ${schema}.archive_runs, ${schema}.archive_logs IN ACCESS SHARE MODE`,
    );
    await expect(store.periods.dropExpired()).rejects.toThrow(/lock timeout/);
    expect(await store.runs.add([runOf({ scheduledMs: nowMs })], "")).toBe(1);
    await admin.query("COMMIT");
    expect(await store.periods.dropExpired()).toBeGreaterThan(0);
  });
});

it("is backed up and restored as the manual says", async () => {
  await admin.query("CREATE DATABASE original");
  await admin.query("CREATE DATABASE restored");
  const [original, restored] = ["original", "restored"].map((name) =>
    db.url.replace(/postgres$/, name),
  );
  const [{ metadata, status }] = await seedRuns(original!, [
    { scheduledMs: NOW - 30 * DAY, log: "kept" },
  ]);
  const dump = join(db.server.folder, "tenpu.dump");
  await run([program("pg_dump"), "--format=custom", `--file=${dump}`, original!]);
  await run([program("pg_restore"), "--no-owner", `--dbname=${restored}`, dump]);
  const store = await open(restored!);
  await store.runs.add([runOf({ scheduledMs: NOW - 60 * DAY })], "");
  expect(await store.runs.find({ limit: 9 })).toMatchObject([{ uid: metadata.uid }, {}]);
  expect(`${(await store.logs.get({ ...status.logs[0], uid: metadata.uid }))?.start}`).toBe("kept");
});
