/** What the keywords of a connection string mean. Reads no file and no variable. */
import { isIP } from "node:net";
import type { SecureVersion } from "node:tls";
import type pg from "pg";
import { invalid, type Keywords } from "./connection-string.ts";

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
const SESSION_KINDS = [
  "any",
  "read-write",
  "read-only",
  "primary",
  "standby",
  "prefer-standby",
] as const;
const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
const NEGOTIABLE = ["disable", "prefer", "require"] as const;
const AUTH_METHODS = ["none", "password", "md5", "scram-sha-256", "gss", "sspi"];

export type SessionKind = (typeof SESSION_KINDS)[number];

export interface Host {
  /** What its certificate must name, or the folder of its socket. Empty if none was given. */
  readonly name: string;
  /** What to connect to. */
  readonly address: string;
  readonly port: number;
}

export interface ConnectionSettings {
  readonly hosts: readonly Host[];
  readonly shuffleHosts: boolean;
  readonly sessionKind: SessionKind;
  /** `no-verify` is `pg`'s: it encrypts, and checks nothing even if there is an authority. */
  readonly sslmode: (typeof SSL_MODES)[number] | "no-verify";
  readonly tlsVersions: {
    readonly minVersion?: SecureVersion;
    readonly maxVersion?: SecureVersion;
  };
  readonly directTls: boolean;
  readonly channelBinding: (typeof NEGOTIABLE)[number];
  /** The ways in which the server may ask for a login. */
  readonly authMethods: readonly string[];
  /** What `pg` takes as it is. A keyword that was not given is absent. */
  readonly client: pg.ClientConfig;
}

function choiceOf<T extends string>(
  keywords: Keywords,
  keyword: string,
  choices: readonly T[],
): T | undefined {
  const value = keywords.get(keyword);
  if (value === undefined || choices.includes(value as T)) return value as T | undefined;
  throw invalid(`has a wrong ${keyword}; give one of ${choices.join(", ")}`);
}

function wholeOf(keywords: Keywords, keyword: string): number | undefined {
  const value = keywords.get(keyword);
  if (value === undefined) return undefined;
  if (/^\s*[+-]?\d{1,9}\s*$/.test(value)) return Number(value);
  throw invalid(`has a wrong ${keyword}; give a whole number`);
}

function hostsOf(keywords: Keywords): Host[] {
  const listOf = (keyword: string): string[] =>
    keywords.get(keyword) ? (keywords.get(keyword) ?? "").split(",") : [];
  const [names, addresses, ports] = [listOf("host"), listOf("hostaddr"), listOf("port")];
  const length = Math.max(1, names.length, addresses.length);
  if (names.length > 0 && addresses.length > 0 && names.length !== addresses.length)
    throw invalid(
      `has ${names.length} hosts and ${addresses.length} hostaddr; give as many of each`,
    );
  if (ports.length > 1 && ports.length !== length)
    throw invalid(`has ${length} hosts and ${ports.length} ports; give one port, or one for each`);
  return Array.from({ length }, (_, i) => {
    const [name = "", address = ""] = [names[i], addresses[i]];
    const port = ports[ports.length > 1 ? i : 0] || "5432";
    if (!/^\s*\+?\d+\s*$/.test(port) || Number(port) < 1 || Number(port) > 65_535)
      throw invalid(
        "has a port that is not a number from 1 to 65535; correct it, and percent-encode any / in the password",
      );
    if (address && !isIP(address)) throw invalid("has a wrong hostaddr; give an IP address");
    return { name: name || address, address: address || name, port: Number(port) };
  });
}

function sslmodeOf(keywords: Keywords): ConnectionSettings["sslmode"] {
  const system = keywords.get("sslrootcert") === "system";
  const mode =
    keywords.get("sslmode") === "no-verify"
      ? "no-verify"
      : (choiceOf(keywords, "sslmode", SSL_MODES) ?? (system ? "verify-full" : "prefer"));
  // Anybody can get a certificate from a public authority, so only its name proves anything.
  if (system && mode !== "verify-full")
    throw invalid(
      `has sslrootcert=system with sslmode=${mode}, which is too weak; use verify-full`,
    );
  if (keywords.get("sslnegotiation") === "direct" && SSL_MODES.slice(0, 3).includes(mode as never))
    throw invalid(`has sslnegotiation=direct with sslmode=${mode}; use require or stronger`);
  return mode;
}

function authMethodsOf(keywords: Keywords): string[] {
  const listed = (keywords.get("require_auth") ?? "").split(",").filter(Boolean);
  const negated = listed.every((method) => method.startsWith("!"));
  const methods = negated ? listed.map((method) => method.slice(1)) : listed;
  if (methods.some((method) => !AUTH_METHODS.includes(method)))
    throw invalid(
      `has a wrong require_auth; list some of ${AUTH_METHODS.join(", ")}, all with ! or none`,
    );
  return AUTH_METHODS.filter((method) => methods.includes(method) !== negated);
}

function clientConfigOf(keywords: Keywords): pg.ClientConfig {
  const [connectSeconds, keepalives, idleSeconds] = [
    wholeOf(keywords, "connect_timeout"),
    wholeOf(keywords, "keepalives"),
    wholeOf(keywords, "keepalives_idle"),
  ];
  const searchPath = keywords.get("search_path")?.replace(/[\s\\]/g, "\\$&");
  const config: pg.ClientConfig = {
    user: keywords.get("user"),
    password: keywords.get("password"),
    database: keywords.get("dbname"),
    application_name: keywords.get("application_name") || keywords.get("fallback_application_name"),
    options: [keywords.get("options"), searchPath && `-c search_path=${searchPath}`]
      .filter(Boolean)
      .join(" "),
    connectionTimeoutMillis:
      connectSeconds && Math.min(2 ** 31 - 1, Math.max(0, connectSeconds) * 1000),
    keepAlive: keepalives === undefined ? undefined : keepalives !== 0,
    keepAliveInitialDelayMillis: idleSeconds && idleSeconds * 1000,
    statement_timeout: wholeOf(keywords, "statement_timeout"),
    lock_timeout: wholeOf(keywords, "lock_timeout"),
    query_timeout: wholeOf(keywords, "query_timeout"),
    idle_in_transaction_session_timeout: wholeOf(keywords, "idle_in_transaction_session_timeout"),
  };
  return Object.fromEntries(
    Object.entries(config).filter(([, value]) => value !== undefined && value !== ""),
  );
}

/** Leaving one of these out would connect to another server, or with less protection, than was asked for. */
function refuseUnsupported(keywords: Keywords): void {
  const unsupported = [
    ...["service", "requirepeer", "sslcrldir"].filter((keyword) => keywords.get(keyword)),
    choiceOf(keywords, "gssencmode", NEGOTIABLE) === "require" && "gssencmode=require",
    choiceOf(keywords, "sslcertmode", ["disable", "allow", "require"]) === "require" &&
      "sslcertmode=require",
    !/^(|0|off|false|no)$/.test(keywords.get("replication") ?? "") && "replication",
  ].find(Boolean);
  if (unsupported) throw invalid(`has ${unsupported}, which Tenpu does not support; remove it`);
}

export function settingsOf(keywords: Keywords): ConnectionSettings {
  refuseUnsupported(keywords);
  return {
    hosts: hostsOf(keywords),
    shuffleHosts: choiceOf(keywords, "load_balance_hosts", ["disable", "random"]) === "random",
    sessionKind: choiceOf(keywords, "target_session_attrs", SESSION_KINDS) ?? "any",
    sslmode: sslmodeOf(keywords),
    tlsVersions: {
      minVersion: choiceOf(keywords, "ssl_min_protocol_version", TLS_VERSIONS),
      maxVersion: choiceOf(keywords, "ssl_max_protocol_version", TLS_VERSIONS),
    },
    directTls: choiceOf(keywords, "sslnegotiation", ["postgres", "direct"]) === "direct",
    channelBinding: choiceOf(keywords, "channel_binding", NEGOTIABLE) ?? "prefer",
    authMethods: authMethodsOf(keywords),
    client: clientConfigOf(keywords),
  };
}
