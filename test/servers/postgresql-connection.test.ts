// The worker library and the trigger read a connection string as the real psql does.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { freePorts, run } from "../../hack/cluster/daemon.ts";
import { Relay } from "../../hack/cluster/relay.ts";
import { POSTGRES_PASSWORD, program, startPostgres } from "../../hack/servers/postgresql.ts";
import { connectorOf } from "../../packages/worker/src/connection/connector.ts";
import { drain } from "../../packages/worker/src/index.ts";
import { definition } from "../../src/triggers/postgresql/definition.ts";
import { eventually, scratchFolder } from "../support/processes.ts";
import { triggerReader } from "../support/trigger-reader.ts";

const ACCESS = `local all all trust
hostnossl all plain all scram-sha-256
hostssl all secure all scram-sha-256
hostssl all certified all trust clientcert=verify-ca
host all trusted all trust
host all clear all password
host all tenpu,odd all scram-sha-256
`;
const ODD_PASSWORD = "a b+#?'\\:/@%é";
/** Everything that a string decides, as a number, which is all that a trigger can give. */
const SESSION = `SELECT hashtext(concat_ws('|', current_setting('port'), current_user, current_database(),
  current_setting('search_path'), current_setting('work_mem'), substring(current_setting('application_name') FROM 'my.*'),
  ssl, version, client_serial))::bigint + 2147483648 FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;

type Database = Awaited<ReturnType<typeof startPostgres>>;
const home = scratchFolder();
let [main, standby]: Database[] = [];
let places: Record<string, string>;

beforeAll(async () => {
  // The standby has no TLS.
  [main, standby] = await Promise.all([
    startPostgres(undefined, {
      access: ACCESS,
      settings: { ssl_ca_file: "../client.crt", unix_socket_directories: ".." },
      before: async ({ folder }) => {
        const files = ["-keyout", join(home, "client.key"), "-out", join(folder, "client.crt")];
        await run([
          "openssl",
          "req",
          "-x509",
          "-newkey",
          "rsa:2048",
          "-nodes",
          "-subj",
          "/CN=certified",
          ...files,
        ]);
      },
    }),
    startPostgres(undefined, { standby: true, settings: { ssl: "off" } }),
  ]);
  const client = new pg.Client(main!.url);
  await client.connect();
  for (const role of ["plain", "secure", "certified", "trusted", "clear", "odd"]) {
    const password = pg.escapeLiteral(role === "odd" ? ODD_PASSWORD : POSTGRES_PASSWORD);
    await client.query(`CREATE ROLE ${role} LOGIN PASSWORD ${password}`);
  }
  await client.query(`CREATE DATABASE "a b+/c"`);
  await client.query(`CREATE DATABASE plain`);
  await client.end();
  places = {
    MAIN: String(main!.port),
    STANDBY: String(standby!.port),
    CLOSED: String((await freePorts(1))[0]),
    PW: POSTGRES_PASSWORD,
    ODD: encodeURIComponent(ODD_PASSWORD),
    CA: join(main!.server.folder, "tls.crt"),
    OTHER: join(standby!.server.folder, "tls.crt"),
    FOLDER: main!.server.folder,
    HOME: home,
  };
});
afterAll(() => Promise.all([main?.server.stop(), standby?.server.stop()]));
afterEach(() => vi.unstubAllEnvs());

const filled = (text: string) => text.replace(/\$([A-Z]+)/g, (_, name) => places[name]!);
const REFUSED = "refused";

/** Only the given variables, so that neither side has a default to fall back on. */
function useVariables(given: Record<string, string> = {}) {
  for (const name of Object.keys(process.env))
    if (name.startsWith("PG")) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries({ HOME: home, PGPORT: "$CLOSED", ...given }))
    vi.stubEnv(name, filled(value));
}

const byPsql = (text: string) =>
  run([program("psql"), "-XwAt", "-c", SESSION, "-d", text]).then(Number, () => REFUSED);

async function connected(database: any) {
  const client = await connectorOf(database)();
  const { rows } = await client
    .query({ text: SESSION, rowMode: "array" })
    .finally(() => client.end());
  return Number(rows[0]![0]);
}
const byWorker = (database: any) => connected(database).catch(() => REFUSED);

const readTrigger = (connection: string, secrets = {}, settings = {}) =>
  triggerReader(settings)(
    "postgresql",
    { query: SESSION, targetQueryValue: 1 },
    { connection, ...secrets },
  );

/** The trigger takes its authority from a Secret. */
async function byTrigger(text: string) {
  const [named, path] = /&sslrootcert=(\/[^&]*)/.exec(text) ?? [""];
  const owner = [main!, standby!].find(({ server }) => path?.startsWith(server.folder));
  const { value } = await readTrigger(
    text.replace(named, ""),
    owner ? { ca: owner.server.certificate } : {},
  );
  return value ?? REFUSED;
}

const BASE = "postgresql://tenpu:$PW@127.0.0.1:$MAIN/postgres";
const PAIRS = "host=127.0.0.1 port=$MAIN user=tenpu password=$PW dbname=postgres";
const hosts = (...ports: string[]) =>
  `postgresql://tenpu:$PW@${ports.map((port) => `127.0.0.1:$${port}`).join()}/postgres`;
const as = (user: string) => BASE.replace("tenpu", user);

describe("psql, the worker and the trigger agree", () => {
  const MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
  const CONNECTS = [
    BASE,
    `${BASE}?`,
    BASE.replace("postgresql", "postgres"),
    `${BASE}?ssl=true&`,
    `${BASE}?requiressl=1`,
    `${BASE}?sslmode=require&sslmode=disable`,
    `${BASE}?application_name=my+app#1&options=-c%20work_mem%3D7MB`,
    `${BASE}?connect_timeout=5&keepalives=0&client_encoding=UTF8`,
    `${BASE}?ssl_max_protocol_version=TLSv1.2&gssencmode=disable`,
    `${BASE}?channel_binding=require`,
    `${as("secure")}?sslmode=allow`,
    as("plain"),
    as("clear"),
    "postgresql://plain:$PW@127.0.0.1:$MAIN",
    "postgresql://trusted@127.0.0.1:$MAIN/a%20b+%2Fc",
    "postgresql://odd:$ODD@127.0.0.1:$MAIN/postgres",
    "postgresql://odd:a%20b+#?'\\:%2F%40%25é@127.0.0.1:$MAIN/postgres",
    "postgresql://?host=127.0.0.1&port=$MAIN&user=tenpu&password=$PW&dbname=postgres",
    "postgresql://plain:wrong@127.0.0.1:$CLOSED/plain?port=$MAIN&user=tenpu&password=$PW",
    "postgresql://tenpu:$PW@[::1]:$CLOSED,127.0.0.1:$MAIN/postgres",
    "postgresql://tenpu:$PW@localhost:$MAIN/postgres?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=$CA",
    PAIRS,
    `  ${PAIRS.replaceAll("=", " = ").replaceAll(" user", "\n\tuser")}  `,
    `${PAIRS} options='-c work_mem=7MB -c search_path=a,b'application_name=my\\ app`,
    `${PAIRS} user=odd password='a b+#?\\'\\\\:/@%é' dbname='a b+/c'`,
    `${PAIRS} host=127.0.0.1,localhost port=$CLOSED,$STANDBY`,
    `${PAIRS} host=127.0.0.2,127.0.0.1`,
    `${PAIRS} host='' hostaddr=127.0.0.1`,
    hosts("CLOSED", "STANDBY", "MAIN"),
    hosts("MAIN", "STANDBY"),
    ...["read-write", "primary"].map(
      (kind) => `${hosts("STANDBY", "MAIN")}?target_session_attrs=${kind}`,
    ),
    ...["read-only", "standby", "prefer-standby"].map(
      (kind) => `${hosts("MAIN", "STANDBY")}?target_session_attrs=${kind}`,
    ),
    `${hosts("CLOSED", "MAIN")}?target_session_attrs=prefer-standby`,
  ];
  const REFUSES = [
    `${BASE}?sslmod=require`,
    `${BASE}?sslmode=Require`,
    `${BASE}?sslmode=`,
    `${BASE}?sslmode`,
    `${BASE}?application_name=%zz`,
    `${BASE}?application_name=%00`,
    `${BASE}?connect_timeout=soon`,
    `${BASE}?target_session_attrs=standby`,
    `${BASE}?gssencmode=require`,
    `${BASE}?channel_binding=require&sslmode=disable`,
    `${as("clear")}?channel_binding=require`,
    `${as("trusted")}?channel_binding=require`,
    `${BASE}?sslmode=verify-ca`,
    `${BASE}?sslmode=verify-full`,
    BASE.replace(":$PW", ""),
    BASE.replace("$MAIN", "99999"),
    BASE.replace("127.0.0.1", "[::1"),
    `${PAIRS} sslmode`,
    `${PAIRS} application_name='open`,
    `${PAIRS} colour=red`,
    `${PAIRS} port=$MAIN,$STANDBY`,
    `${PAIRS} hostaddr=localhost`,
    hosts("CLOSED", "CLOSED"),
    // The first server answers and refuses, so the second is not tried.
    hosts("STANDBY", "MAIN").replace("tenpu", "plain"),
    `${hosts("STANDBY", "MAIN")}?sslmode=require`,
  ];
  const BY_MODE = MODES.flatMap((mode) => [
    ...[as("plain"), as("secure"), hosts("STANDBY")].map((url) => `${url}?sslmode=${mode}`),
    ...["localhost", "127.0.0.1"].flatMap((host) =>
      ["$CA", "$OTHER"].map(
        (ca) => `${BASE.replace("127.0.0.1", host)}?sslmode=${mode}&sslrootcert=${ca}`,
      ),
    ),
  ]);

  it.each([
    ...CONNECTS.map((text) => [text, expect.any(Number)]),
    ...REFUSES.map((text) => [text, REFUSED]),
    ...BY_MODE.map((text) => [text, expect.anything()]),
  ])("on %s", async (text, outcome) => {
    useVariables();
    const expected = await byPsql(filled(text));
    expect(expected).toEqual(outcome);
    expect([await byWorker(filled(text)), await byTrigger(filled(text))]).toEqual([
      expected,
      expected,
    ]);
  });
});

describe("the worker", () => {
  it.each([
    ["postgresql://", { PGHOST: "127.0.0.1", PGPORT: "$MAIN", PGUSER: "plain", PGPASSWORD: "$PW" }],
    [
      BASE,
      { PGSSLMODE: "disable", PGAPPNAME: "mine", PGOPTIONS: "-c work_mem=7MB", PGUSER: "odd" },
    ],
    [`${BASE}?sslmode=require`, { PGSSLMODE: "disable" }],
    [`${BASE}?sslmode=require&sslrootcert=$HOME/absent`, {}],
    [`${BASE}?sslmode=verify-ca`, { PGSSLROOTCERT: "$CA" }],
    [hosts("STANDBY", "MAIN"), { PGTARGETSESSIONATTRS: "primary" }],
    [`${as("certified")}?sslcert=$FOLDER/client.crt&sslkey=$HOME/client.key`, {}],
    ["host=$FOLDER port=$MAIN user=plain sslmode=verify-full", {}],
    ["postgresql://odd@127.0.0.1:$MAIN/postgres?passfile=$HOME/passwords", {}],
  ])("reads %s with the variables %j as psql does", async (text, variables) => {
    const lines = `# a remark\n*:1:*:odd:wrong\n127.0.0.1:*:postgres:odd:${ODD_PASSWORD.replace(/[\\:]/g, "\\$&")}\n`;
    writeFileSync(join(home, "passwords"), lines, { mode: 0o600 });
    useVariables(variables);
    const expected = await byPsql(filled(text));
    expect([expected, await byWorker(filled(text))]).toEqual([expect.any(Number), expected]);
  });

  it("still takes what was written for pg", async () => {
    useVariables();
    const [url, ca] = [filled(BASE), main!.server.certificate];
    const [encrypted, plain] = [await byPsql(url), await byPsql(`${url}?sslmode=disable`)];
    const databases = [
      `${url}?sslmode=no-verify&uselibpqcompat=true&statement_timeout=9000\n`,
      { connectionString: url, ssl: { rejectUnauthorized: false } },
      { connectionString: url.replace("127.0.0.1", "localhost"), ssl: { ca } },
      {
        connectionString: url.replace(POSTGRES_PASSWORD, ""),
        password: async () => POSTGRES_PASSWORD,
      },
      { connectionString: url, ssl: true },
      { connectionString: url, ssl: false },
      {
        host: "127.0.0.1",
        port: main!.port,
        user: "tenpu",
        password: POSTGRES_PASSWORD,
        database: "postgres",
      },
    ];
    expect(await Promise.all(databases.map(byWorker))).toEqual([
      ...Array(4).fill(encrypted),
      REFUSED,
      plain,
      plain,
    ]);
  });

  it("waits through a fail-over for a host that can be written to", async () => {
    useVariables();
    const relay = new Relay({ host: "127.0.0.1", port: main!.port });
    const client = await connectorOf(main!.url)();
    await client
      .query("CREATE TABLE items AS SELECT 1 AS id, false AS done")
      .finally(() => client.end());
    const draining = drain({
      database: filled(`${hosts("STANDBY", "CLOSED")}?target_session_attrs=read-write`),
      ...{ table: "items", key: "id", pending: { done: false }, done: { done: true } },
      handle: () => {},
      progress: false,
    });
    await new Promise((resolve) => setTimeout(resolve, 500));
    await relay.listen({ host: "127.0.0.1", port: Number(places.CLOSED) });
    onTestFinished(() => relay.close());
    expect(await draining).toEqual({ handled: 1 });
  });
});

// The psql of Debian 12 is older than these keywords.
describe("the worker and the trigger", () => {
  const messages = async (text: string) => [
    await connected(filled(text)).then(String, (error) => error.message),
    await readTrigger(filled(text)).then(({ value, error }) => error ?? String(value)),
  ];

  it.each([
    [`${BASE}?sslrootcert=system`, /self.signed certificate/],
    [`${BASE}?sslrootcert=system&sslmode=require`, /too weak; use verify-full/],
    [`${BASE}?require_auth=scram-sha-256&load_balance_hosts=random`, /^\d+$/],
    [`${as("clear")}?require_auth=scram-sha-256`, /"password", which require_auth rules out/],
    [`${as("trusted")}?require_auth=!none`, /"none", which require_auth rules out/],
    [`${BASE}?service=billing`, /service, which Tenpu does not support/],
    [`${BASE}?sslmod=require`, /the keyword "sslmod"/],
    [as("secure").replace("$PW", "wrong"), /password authentication failed/],
    [as("plain").replace("$PW", "wrong"), /password authentication failed/],
    [
      hosts("CLOSED", "STANDBY") + "?target_session_attrs=primary",
      /host 1: .*ECONNREFUSED.*host 2: .*not primary/,
    ],
  ])("answer %s with %s", async (text, message) => {
    useVariables();
    expect(await messages(text)).toEqual(Array(2).fill(expect.stringMatching(message)));
  });

  it.each([
    "postgresql://tenpu:hush/hush@127.0.0.1:$MAIN/postgres",
    "postgresql://tenpu:hush@hush@127.0.0.1:$MAIN/postgres",
    "postgresql://tenpu:hush%hush@127.0.0.1:$MAIN/postgres",
    "mysql://tenpu:hush@127.0.0.1:$MAIN/postgres?a=b",
    `${PAIRS} password=hush hush`,
    `${PAIRS} password=hush hush=hush`,
  ])("keep the password of %s out of their errors", async (text) => {
    useVariables();
    expect(await messages(text)).toEqual(Array(2).fill(expect.stringMatching(/^(?!.*hush)[a-z]/)));
  });

  it("check the name under sslrootcert=system", async () => {
    useVariables({ SSL_CERT_FILE: "$CA" });
    const url = filled(`${BASE}?sslrootcert=system`);
    expect([await byWorker(url), await byWorker(url.replace("127.0.0.1", "localhost"))]).toEqual([
      REFUSED,
      expect.any(Number),
    ]);
  });

  it("pass over a host that is silent", async () => {
    useVariables();
    const relay = new Relay({ host: "127.0.0.1", port: main!.port });
    await relay.listen({ host: "127.0.0.1", port: Number(places.CLOSED) });
    onTestFinished(() => relay.close());
    relay.blackHole();
    const url = filled(hosts("CLOSED", "MAIN"));
    const expected = await byPsql(filled(BASE));
    expect(await byWorker(`${url}?connect_timeout=2`)).toBe(expected);
    await eventually(async () => expect(await byTrigger(url)).toBe(expected));
  });
});

describe("the trigger", () => {
  it.each([
    [BASE, []],
    [`${BASE}?sslmod=require`, [/the keyword "sslmod"/]],
    [`${BASE}?sslrootcert=/ca.crt`, [/sslrootcert names a file/]],
    ["dbname=postgres", [/must name a host and a user/]],
  ])("finds in %s, when it is applied, the faults %s", (text, faults) => {
    expect(definition.checkOnApply?.(new Map([["connection", filled(text)]]))).toEqual(
      faults.map((fault) => ({ key: "connection", message: expect.stringMatching(fault) })),
    );
  });

  it("takes nothing from the operator's variables", async () => {
    useVariables({ PGPASSWORD: "$PW", PGDATABASE: "postgres" });
    expect((await readTrigger(filled(BASE.replace(":$PW", "")))).error).toContain("none was given");
    expect((await readTrigger(filled(BASE.replace(/\/postgres$/, "")))).error).toContain(
      "does not exist",
    );
  });

  it.each([
    ["host=$FOLDER port=$MAIN user=plain", "neither a name nor an address"],
    [`${PAIRS} host=localhost hostaddr=127.0.0.1`, "allowedHosts"],
    [`${PAIRS} host=127.0.0.2,127.0.0.1`, "allowedHosts"],
    [`${PAIRS} passfile=$HOME/passwords`, "passfile names a file"],
    [`${PAIRS} host=${Array(11).fill("localhost")}`, "more than 10 hosts"],
    [`${PAIRS} sslcert=system`, "sslcert names a file"],
  ])("refuses %s where only localhost is allowed", async (text, message) => {
    const { error } = await readTrigger(filled(text), {}, { allowedHosts: ["localhost"] });
    expect(error).toContain(message);
  });
});
