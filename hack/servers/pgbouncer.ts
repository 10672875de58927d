import { freePorts } from "../cluster/daemon.ts";
import { POSTGRES_PASSWORD, withoutRoot } from "./postgresql.ts";
import { requireProgram, Server } from "./server.ts";

/** In transaction mode, before the PostgreSQL on `databasePort`. */
export async function startPgBouncer(
  databasePort: number,
  more: Record<string, string | number> = {},
): Promise<{ server: Server; url: string }> {
  const program = requireProgram("/usr/sbin/pgbouncer", "pgbouncer");
  const [[port = 0], server] = [await freePorts(1), Server.create()];
  const settings = {
    listen_addr: server.address,
    listen_port: port,
    unix_socket_dir: "",
    pool_mode: "transaction",
    auth_type: "scram-sha-256",
    auth_file: server.file("users.txt", `"tenpu" "${POSTGRES_PASSWORD}"\n`),
    server_login_retry: 1,
    ...more,
  };
  const lines = [
    "[databases]",
    `postgres = host=127.0.0.1 port=${databasePort}`,
    "[pgbouncer]",
    ...Object.entries(settings).map(([name, value]) => `${name} = ${value}`),
  ];
  const file = server.file("pgbouncer.ini", `${lines.join("\n")}\n`);
  await server.launch([...(await withoutRoot(server)), program, file], "process up", [], "SIGTERM");
  return { server, url: `postgresql://tenpu:${POSTGRES_PASSWORD}@127.0.0.1:${port}/postgres` };
}
