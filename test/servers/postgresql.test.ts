import pg from "pg";
import { afterAll, beforeAll, expect, it } from "vitest";
import { POSTGRES_PASSWORD as password, startPostgres } from "../../hack/servers/postgresql.ts";
import { eventually } from "../support/processes.ts";
import { triggerReader } from "../support/trigger-reader.ts";

let db: Awaited<ReturnType<typeof startPostgres>>;
let pool: pg.Pool;
const COUNT = { query: "SELECT count(*) FROM work", targetQueryValue: 2 };

beforeAll(async () => {
  db = await startPostgres();
  pool = new pg.Pool({ connectionString: db.url }).on("error", () => {});
  await pool.query("CREATE TABLE work AS SELECT generate_series(1, 5) AS id, 'private' AS note");
});
afterAll(async () => {
  await pool?.end();
  await db?.server.stop();
});

it("connects by URL, by keywords and by parts", async () => {
  const [read, expected] = [triggerReader(), { value: 5, target: 2, active: true }];
  expect(await read("postgresql", COUNT, { connection: `${db.url}?sslmode=disable` })).toEqual(
    expected,
  );
  expect(
    await read("postgresql", COUNT, {
      connection: `host=localhost port=${db.port} user=tenpu password='${password}' dbname = postgres`,
    }),
  ).toEqual(expected);
  const parts = {
    host: "localhost",
    port: db.port,
    userName: "tenpu",
    dbName: "postgres",
    sslmode: "require",
  };
  expect(
    await read("postgresql", { ...COUNT, ...parts, activationTargetQueryValue: 5 }, { password }),
  ).toEqual({ ...expected, active: false });
});

it.each([
  ["SELECT 2.5;", { value: 2.5 }],
  ["SELECT id FROM work WHERE false", "no row"],
  ["SELECT NULL::int", "NULL"],
  ["SELECT 1, 2", "2 columns"],
  ["SELECT note FROM work", "no number"],
  ["SELECT note::int FROM work", "SQLSTATE 22P02"],
  ["SELECT count(*) FROM absent", "does not exist"],
  ["DELETE FROM work RETURNING 1", "read-only transaction"],
  ["COMMIT; DELETE FROM work", "multiple commands"],
  ["SELECT generate_series(1, 5000000)", "larger than 1048576 bytes"],
])("answers %s, and stays usable", async (query, expected) => {
  const [read, secrets] = [triggerReader(), { connection: db.url }];
  const outcome = await read("postgresql", { ...COUNT, query }, secrets);
  expect(outcome).toMatchObject(
    typeof expected === "string" ? { error: expect.stringContaining(expected) } : expected,
  );
  expect([
    JSON.stringify(outcome).includes("private"),
    (await read("postgresql", COUNT, secrets)).value,
  ]).toEqual([false, 5]);
});

it("has the server end a slow query, which holds up no other", async () => {
  const [read, secrets] = [triggerReader(), { connection: db.url }];
  const slow = read(
    "postgresql",
    { ...COUNT, query: "SELECT 1 FROM pg_sleep(60)", timeout: "5s" },
    secrets,
    "slow",
  );
  expect(await Promise.race([slow, read("postgresql", COUNT, secrets)])).toMatchObject({
    value: 5,
  });
  expect((await slow).error).toContain("statement timeout");
  read.connections.closeAll();
  await eventually(async () =>
    expect(
      (await pool.query("SELECT 1 FROM pg_stat_activity WHERE application_name = 'tenpu'"))
        .rowCount,
    ).toBe(0),
  );
});

it.each([
  ["localhost", "verify-full", true, true],
  ["127.0.0.1", "verify-full", true, false],
  ["127.0.0.1", "verify-ca", true, true],
  ["localhost", "verify-ca", false, false],
  ["localhost", "require", false, true],
])(
  "at %s under %s (with its authority: %s) connects: %s",
  async (host, sslmode, trusted, connects) => {
    const secrets = {
      connection: `${db.url.replace("127.0.0.1", host)}?sslmode=${sslmode}`,
      ...(trusted && { ca: db.server.certificate }),
    };
    const outcome = await triggerReader()(
      "postgresql",
      { ...COUNT, query: "SELECT ssl::int FROM pg_stat_ssl WHERE pid = pg_backend_pid()" },
      secrets,
    );
    expect(outcome).toMatchObject(
      connects ? { value: 1 } : { error: expect.stringMatching(/certificate/) },
    );
  },
);

it("names a wrong password without the credentials, and reads no file", async () => {
  const read = triggerReader();
  expect(
    await read("postgresql", COUNT, { connection: db.url.replace(password, "wrong-one") }),
  ).toEqual({ error: 'password authentication failed for user "***"' });
  expect(
    (
      await read("postgresql", COUNT, {
        connection: `${db.url}?sslkey=${db.server.folder}/tls.key`,
      })
    ).error,
  ).toContain("sslkey names a file");
});

it("is unknown while the server is down, and recovers unaided", async () => {
  const read = triggerReader();
  const count = () => read("postgresql", COUNT, { connection: db.url });
  expect((await count()).value).toBe(5);
  await db.server.restart(async () => expect(await count()).toEqual({ error: expect.any(String) }));
  expect((await count()).value).toBe(5);
});
