/** Tries the hosts of a connection string, each with and without TLS, in the order that libpq does. */
import type { ConnectionOptions } from "node:tls";
import pg from "pg";
import { codeOf, isTransient, messageOf, NoServerError } from "../errors.ts";
import { encryptionsOf } from "./encryption.ts";
import { logIn } from "./login.ts";
import type { ConnectionSettings, Host, SessionKind } from "./settings.ts";

const CANNOT_CONNECT_NOW = "57P03";

/** What a connection string leaves to whoever uses it. */
export interface ConnectOptions {
  /** The authority, certificate and key. With no `ca`, the public authorities apply. */
  readonly tls: ConnectionOptions;
  /** The options of `pg` for a host. If it rejects, the next host is tried. */
  readonly configFor: (host: Host) => pg.ClientConfig | Promise<pg.ClientConfig>;
}

function isUnreachable(error: unknown): boolean {
  if (error instanceof AggregateError) return true;
  const { syscall } = error as { syscall?: string };
  return (
    syscall === "connect" ||
    syscall === "getaddrinfo" ||
    codeOf(error) === CANNOT_CONNECT_NOW ||
    messageOf(error) === "timeout expired"
  );
}

/** When both ways failed, one often says only that the server does not take that way. */
function moreTelling(first: unknown, second: unknown): unknown {
  const rank = (error: unknown): number =>
    ["does not support SSL", "pg_hba.conf", "SSL required", ""].findIndex((text) =>
      messageOf(error).includes(text),
    );
  return isTransient(second) || rank(second) > rank(first) ? second : first;
}

async function connectToHost(
  settings: ConnectionSettings,
  config: pg.ClientConfig,
  [ssl, otherWay]: (ConnectionOptions | false)[],
): Promise<pg.Client> {
  const sslnegotiation = settings.directTls && ssl ? "direct" : "postgres";
  try {
    return await logIn(settings, { ...config, ssl, sslnegotiation });
  } catch (first) {
    if (otherWay === undefined || isUnreachable(first)) throw first;
    return connectToHost(settings, config, [otherWay]).catch((second: unknown) => {
      throw moreTelling(first, second);
    });
  }
}

async function checkKind(client: pg.Client, kind: SessionKind, timeoutMs?: number): Promise<void> {
  if (kind === "any") return;
  const text = `SELECT ARRAY[CASE WHEN pg_catalog.pg_is_in_recovery() THEN 'standby' ELSE 'primary' END,
    CASE pg_catalog.current_setting('transaction_read_only') WHEN 'on' THEN 'read-only' ELSE 'read-write' END] AS kinds`;
  const query = { text, query_timeout: timeoutMs };
  try {
    if (!(await client.query<{ kinds: string[] }>(query)).rows[0]?.kinds.includes(kind))
      throw new NoServerError(`the server is not ${kind}, as target_session_attrs demands`);
  } catch (error) {
    void client.end();
    throw error;
  }
}

function shuffled<T>(items: readonly T[]): T[] {
  return items
    .map((item) => ({ item, place: Math.random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);
}

export async function connect(
  settings: ConnectionSettings,
  { tls, configFor }: ConnectOptions,
): Promise<pg.Client> {
  const hosts = settings.shuffleHosts ? shuffled(settings.hosts) : settings.hosts;
  const kinds: SessionKind[] =
    settings.sessionKind === "prefer-standby" ? ["standby", "any"] : [settings.sessionKind];
  const errors = new Map<Host, unknown>();
  for (const [kind, host] of kinds.flatMap((each) => hosts.map((one) => [each, one] as const))) {
    let config: pg.ClientConfig | undefined;
    try {
      config = { host: host.address, port: host.port, ...(await configFor(host)) };
      const client = await connectToHost(settings, config, encryptionsOf(settings, host, tls));
      await checkKind(client, kind, config.connectionTimeoutMillis);
      return client;
    } catch (error) {
      // A server that answers and refuses, as for a wrong password, ends the search.
      const refused = error instanceof pg.DatabaseError || !isTransient(error);
      if (config && refused && !isUnreachable(error)) throw error;
      errors.set(host, error);
    }
  }
  if (hosts.length === 1) throw [...errors.values()][0];
  const causes = settings.hosts.map((host, i) => `host ${i + 1}: ${messageOf(errors.get(host))}`);
  throw new NoServerError(`no host can be used (${causes.join("; ")})`);
}
