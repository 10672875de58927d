/** Where to connect. The library's own parser is not used, since it reads files that a string names. */
import { credentialsIn } from "../outbound/url-credentials.ts";
import type { Parameters } from "./parameters.ts";

export interface Target {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
  readonly database: string;
  readonly sslmode: string;
  readonly options: string;
}

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

function fieldsOfUrl(text: string): Map<string, string> {
  if (!URL.canParse(text))
    throw new Error(
      "connection is not a valid URL; percent-encode any special character of the password",
    );
  const url = new URL(text);
  const { username: user, password } = credentialsIn(url);
  const parts = {
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: url.port,
    user,
    password,
    dbname: decodeURIComponent(url.pathname.slice(1)),
  };
  return new Map([...Object.entries(parts), ...url.searchParams]);
}

function fieldsOfKeywords(text: string): Map<string, string> {
  const pairs = text.matchAll(/(?<!\S)(\w+)\s*=\s*(?:'((?:\\.|[^'\\])*)'|((?:\\.|[^\s\\])*))/g);
  return new Map(
    [...pairs].map(([, key = "", quoted, plain = ""]) => [
      key,
      (quoted ?? plain).replace(/\\(.)/g, "$1"),
    ]),
  );
}

function fieldsOf(parameters: Parameters): Map<string, string> {
  const connection = parameters.text("connection");
  if (connection)
    return /^postgres(ql)?:/.test(connection)
      ? fieldsOfUrl(connection)
      : fieldsOfKeywords(connection);
  const names = {
    host: "host",
    port: "port",
    user: "userName",
    dbname: "dbName",
    sslmode: "sslmode",
  };
  return new Map(Object.entries(names).map(([field, key]) => [field, parameters.text(key)]));
}

export function targetOf(parameters: Parameters): Target {
  const fields = fieldsOf(parameters);
  const field = (name: string, fallback = ""): string => fields.get(name) || fallback;
  const [host, user, sslmode] = [field("host"), field("user"), field("sslmode", "prefer")];
  if (parameters.all.has("connection")) parameters.conceal(user, field("password"));
  if (!host || !user)
    throw new Error(
      "connection must name a host and a user, as postgresql://user:password@host/database",
    );
  if (!SSL_MODES.includes(sslmode))
    throw new Error(`sslmode must be one of ${SSL_MODES.join(", ")}`);
  const file = ["sslrootcert", "sslcert", "sslkey"].find(
    (name) => field(name) && field(name) !== "system",
  );
  if (file)
    throw new Error(
      `${file} names a file, which the operator does not read; give ca, cert and key in secretRefs`,
    );
  return {
    host,
    user,
    sslmode,
    port: Number(field("port", "5432")),
    password: field("password", parameters.text("password")),
    database: field("dbname", user),
    options: field(
      "options",
      fields.has("search_path") ? `-c search_path=${field("search_path")}` : "",
    ),
  };
}
