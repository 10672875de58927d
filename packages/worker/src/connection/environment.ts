/** What libpq takes from variables and files. For a user's own process, and never for the operator. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { invalid, type Keywords } from "./connection-string.ts";
import type { Host } from "./settings.ts";

const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

/** Each has the variable PG and its name in capitals, without underscores. */
const REGULAR = `host hostaddr port user password passfile service options target_session_attrs
  load_balance_hosts channel_binding requirepeer gssencmode sslmode sslnegotiation sslcert sslkey
  sslcertmode sslrootcert sslcrl sslcrldir require_auth ssl_min_protocol_version ssl_max_protocol_version`;
const VARIABLES = [
  ...REGULAR.split(/\s+/).map(
    (name) => [name, `PG${name.toUpperCase().replaceAll("_", "")}`] as const,
  ),
  ["dbname", "PGDATABASE"],
  ["application_name", "PGAPPNAME"],
  ["connect_timeout", "PGCONNECT_TIMEOUT"],
] as const;

export function keywordsOfEnvironment(): Keywords {
  return new Map(
    VARIABLES.flatMap(([keyword, variable]) => {
      const value = process.env[variable];
      return value ? [[keyword, value]] : [];
    }),
  );
}

function inHome(...names: string[]): string {
  try {
    return join(homedir(), ...names);
  } catch {
    // A container's user often has no home.
    return "";
  }
}

/** Read for each connection, so that a renewed certificate takes effect. */
export function tlsFilesOf(keywords: Keywords): ConnectionOptions {
  const read = (keyword: string, usual: string): Buffer | undefined => {
    const path = keywords.get(keyword) || inHome(".postgresql", usual);
    return existsSync(path) ? readFileSync(path) : undefined;
  };
  const { SSL_CERT_FILE: systemFile } = process.env;
  const system = keywords.get("sslrootcert") === "system";
  const ca = system ? systemFile && readFileSync(systemFile) : read("sslrootcert", "root.crt");
  if (
    !ca &&
    !system &&
    keywords.get("sslrootcert") &&
    keywords.get("sslmode")?.startsWith("verify")
  )
    throw invalid("names an sslrootcert that does not exist; correct the path");
  const cert =
    keywords.get("sslcertmode") === "disable" ? undefined : read("sslcert", "postgresql.crt");
  const key = cert && read("sslkey", "postgresql.key");
  if (cert && !key) throw invalid("has a client certificate without its key; give sslkey");
  const crl = ca && read("sslcrl", "root.crl");
  return {
    ...(ca && { ca }),
    ...(crl && { crl }),
    ...(cert && { cert, key, passphrase: keywords.get("sslpassword") }),
  };
}

/** For a string that names no host: the server's socket on this machine, or else its port. */
export function withLocalDefault(host: Host): Host {
  if (host.address) return host;
  const folder = SOCKET_FOLDERS.find((each) => existsSync(`${each}/.s.PGSQL.${host.port}`));
  return { ...host, name: "localhost", address: folder ?? "localhost" };
}

/** From the first line of the password file that matches the host, port, database and user. */
export function storedPassword(keywords: Keywords, wanted: readonly string[]): string | undefined {
  const path = keywords.get("passfile") || inHome(".pgpass");
  // libpq passes over a file that others can read.
  if (!existsSync(path) || statSync(path).mode & 0o077) return undefined;
  const unescaped = (field: string): string => field.replace(/\\(.)/g, "$1");
  for (const line of readFileSync(path, "utf8").split(/\r?\n/)) {
    const fields = [...`${line}:`.matchAll(/((?:\\.|[^:\\])*):/g)].map(([, field = ""]) => field);
    if (
      fields.length > 4 &&
      wanted.every((value, i) => fields[i] === "*" || unescaped(fields[i] ?? "") === value)
    )
      return unescaped(fields[4] ?? "");
  }
  return undefined;
}
