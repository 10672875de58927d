/** Turns the option `database` into a way to connect. */
import pg from "pg";
import { connect } from "./connect.ts";
import { parseConnectionString } from "./connection-string.ts";
import {
  keywordsOfEnvironment,
  storedPassword,
  tlsFilesOf,
  withLocalDefault,
} from "./environment.ts";
import { type Host, settingsOf } from "./settings.ts";

/** A connection string as `psql` takes it, or the options of `pg`. */
export type Database = string | pg.ClientConfig;

const DEFAULTS: pg.ClientConfig = {
  application_name: "tenpu-worker",
  keepAlive: true,
  keepAliveInitialDelayMillis: 10_000,
  connectionTimeoutMillis: 10_000,
};
/** Forms that `pg` has and libpq has not. */
const PG_ONLY = /^(\/|socket:|pg:)/;

/** The string wins over the options beside it, and those over the variables. */
function libpqConnector(
  text: string,
  { ssl, ...beside }: pg.ClientConfig,
  forced: pg.ClientConfig,
): () => Promise<pg.Client> {
  const [keywords, given] = [new Map(keywordsOfEnvironment()), parseConnectionString(text)];
  if (ssl !== undefined) {
    const verifies = ssl === true || (ssl && ssl.rejectUnauthorized !== false);
    keywords.set("sslmode", !ssl ? "disable" : verifies ? "verify-full" : "no-verify");
  }
  for (const [keyword, value] of given) keywords.set(keyword, value);
  const settings = settingsOf(keywords);
  const config = {
    ...DEFAULTS,
    ...settings.client,
    ...beside,
    ...settingsOf(given).client,
    ...forced,
  };
  const user = config.user ?? pg.defaults.user ?? "";
  const configFor = ({ name, port }: Host): pg.ClientConfig => ({
    ...config,
    user,
    database: config.database ?? user,
    password:
      config.password ??
      (() => storedPassword(keywords, [name, String(port), config.database ?? user, user]) ?? ""),
  });
  return async () => {
    const files = settings.sslmode === "disable" ? {} : tlsFilesOf(keywords);
    const tls = { ...files, ...(typeof ssl === "object" && ssl) };
    return connect(
      { ...settings, hosts: settings.hosts.map(withLocalDefault) },
      { tls, configFor },
    );
  };
}

/** Throws at once for a string that cannot be read. `forced` wins over whatever the user gave. */
export function connectorOf(
  database: Database,
  forced: pg.ClientConfig = {},
): () => Promise<pg.Client> {
  // libpq would take an unset variable for a database on this host.
  if (!database)
    throw new TypeError(
      "database is required; give a URL such as postgresql://user:password@host/name",
    );
  const { connectionString, ...options } =
    typeof database === "string" ? { connectionString: database } : database;
  if (connectionString && !PG_ONLY.test(connectionString))
    return libpqConnector(connectionString, options, forced);
  return async () => {
    const client = new pg.Client({ ...DEFAULTS, ...options, connectionString, ...forced });
    await client.on("error", () => undefined).connect();
    return client;
  };
}
