import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { freePorts, run } from "../cluster/daemon.ts";
import type { Sandbox } from "../cluster/sandbox.ts";
import { requireProgram, Server } from "./server.ts";

const VERSIONS = "/usr/lib/postgresql";
export const POSTGRES_PASSWORD = "s3cret-for-tests";

export function program(name: string): string {
  const [version] = existsSync(VERSIONS) ? readdirSync(VERSIONS).sort().reverse() : [];
  return requireProgram(version ? join(VERSIONS, version, "bin", name) : name, "postgresql");
}

/** PostgreSQL and PgBouncer refuse to run as root. Resolves to what goes before their command. */
export async function withoutRoot(server: Server): Promise<string[]> {
  if (process.getuid?.() !== 0) return [];
  await run(["chown", "-R", "nobody", server.folder]);
  return ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "--pdeathsig=KILL"];
}

export interface PostgresOptions {
  /** Its pg_hba.conf. */
  readonly access?: string;
  readonly settings?: Record<string, string>;
  /** It stays in recovery, as a standby does. */
  readonly standby?: boolean;
  /** Makes further files for it. */
  readonly before?: (server: Server) => Promise<void>;
}

/** With its default settings, a password and TLS. */
export async function startPostgres(
  sandbox?: Sandbox,
  options: PostgresOptions = {},
): Promise<{ server: Server; port: number; url: string }> {
  const [initdb, postgres, [port = 0]] = [
    program("initdb"),
    program("postgres"),
    await freePorts(1),
  ];
  const server = Server.create(sandbox);
  const [{ cert, key }, data] = [await server.makeCertificate(), join(server.folder, "data")];
  const access = server.file("hba.conf", options.access ?? "host all all all scram-sha-256\n");
  const password = server.file("password", POSTGRES_PASSWORD);
  await options.before?.(server);
  const asUser = await withoutRoot(server);
  await run(
    [
      ...asUser,
      initdb,
      "--no-sync",
      "--username=tenpu",
      `--pwfile=${password}`,
      "--encoding=UTF8",
      "--locale=C",
      data,
    ],
    { cwd: server.folder },
  );
  const settings = {
    port,
    listen_addresses: server.address,
    unix_socket_directories: "",
    hba_file: access,
    ssl: "on",
    ssl_cert_file: cert,
    ssl_key_file: key,
    ...options.settings,
  };
  if (options.standby) await run([...asUser, "touch", join(data, "standby.signal")]);
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  await server.launch(
    [...asUser, postgres, "-D", data, ...flags],
    "database system is ready to accept",
    [port],
    "SIGQUIT",
  );
  return {
    server,
    port,
    url: `postgresql://tenpu:${POSTGRES_PASSWORD}@127.0.0.1:${port}/postgres`,
  };
}
