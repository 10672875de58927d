/** Where to connect. The string is read as the worker library reads it, but no file or variable is. */
import type { ConnectionOptions } from "node:tls";
import {
  invalid,
  type Keywords,
  parseConnectionString,
} from "../../../packages/worker/src/connection/connection-string.ts";
import {
  type ConnectionSettings,
  settingsOf,
} from "../../../packages/worker/src/connection/settings.ts";
import type { Parameters } from "../parameters.ts";

export interface Target {
  readonly settings: ConnectionSettings;
  readonly password: string;
  readonly tls: ConnectionOptions;
}

const PARTS = {
  host: "host",
  port: "port",
  user: "userName",
  dbname: "dbName",
  sslmode: "sslmode",
};
const MAX_HOSTS = 10;
const FILE_KEYWORDS = ["sslrootcert", "sslcert", "sslkey", "sslcrl", "passfile"];

function keywordsOf(parameters: Parameters): Keywords {
  const connection = parameters.text("connection");
  if (!connection)
    return new Map(Object.entries(PARTS).map(([keyword, key]) => [keyword, parameters.text(key)]));
  const keywords = parseConnectionString(connection);
  parameters.conceal(
    ...["user", "password", "sslpassword"].map((name) => keywords.get(name) ?? ""),
  );
  return keywords;
}

/** Throws for what a trigger cannot connect with. */
export function triggerSettingsOf(keywords: Keywords): ConnectionSettings {
  const settings = settingsOf(keywords);
  if (!settings.client.user || settings.hosts.some(({ address }) => !address))
    throw invalid("must name a host and a user, as postgresql://user:password@host/database");
  if (settings.hosts.length > MAX_HOSTS)
    throw invalid(`names more than ${MAX_HOSTS} hosts; remove some`);
  const file = FILE_KEYWORDS.find(
    (name) => keywords.get(name) && !(name === "sslrootcert" && keywords.get(name) === "system"),
  );
  if (file)
    throw new Error(
      `${file} names a file, which the operator does not read; give ca, cert, key and password in secretRefs`,
    );
  return settings;
}

export function targetOf(parameters: Parameters): Target {
  const [keywords, tls] = [keywordsOf(parameters), parameters.tls()];
  return {
    settings: triggerSettingsOf(keywords),
    password: keywords.get("password") || parameters.text("password"),
    tls: { ...tls, passphrase: tls.passphrase ?? keywords.get("sslpassword") },
  };
}
