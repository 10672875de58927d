import { connect } from "node:net";
import type pg from "pg";

const CANCEL_REQUEST_CODE = 80_877_102;
const TIMEOUT_MS = 2000;

/**
 * Asks the server to cancel what `client` is running. Closing the connection would not: the server
 * notices that only when the statement has ended. The request needs no login, so it gets through
 * a full server and a pooler. It may arrive late, so do not use the connection again.
 */
export function cancelStatement(client: pg.Client): Promise<void> {
  const { processID, secretKey } = client as pg.Client & { processID: number; secretKey: number };
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((word, i) =>
    request.writeInt32BE(word, i * 4),
  );
  // One name can stand for several servers.
  const { remoteAddress = client.host } = client.connection.stream as { remoteAddress?: string };
  const socket = client.host.startsWith("/")
    ? connect(`${client.host}/.s.PGSQL.${client.port}`)
    : connect(client.port, remoteAddress);
  // PgBouncer drops a request whose sender hangs up first.
  socket.write(request);
  return new Promise((resolve) => {
    socket
      .setTimeout(TIMEOUT_MS, () => socket.destroy())
      .on("error", () => undefined)
      .on("close", () => resolve())
      .resume();
  });
}
