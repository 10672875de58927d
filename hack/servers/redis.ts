import { freePorts } from "../cluster/daemon.ts";
import { requireProgram, Server } from "./server.ts";

export async function startRedis(
  password: string,
): Promise<{ server: Server; port: number; tlsPort: number }> {
  const [program, [port = 0, tlsPort = 0]] = [
    requireProgram("redis-server", "redis-server"),
    await freePorts(2),
  ];
  const server = Server.create();
  const { cert, key } = await server.makeCertificate();
  const config = `bind ${server.address}
port ${port}
tls-port ${tlsPort}
tls-cert-file ${cert}
tls-key-file ${key}
tls-auth-clients no
requirepass ${password}
dir ${server.folder}
appendonly yes
appendfsync always
`;
  await server.launch(
    [program, server.file("redis.conf", config)],
    "Ready to accept connections",
    [],
  );
  return { server, port, tlsPort };
}
