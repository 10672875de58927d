/** A connection to a server by way of a proxy. */
import { Socket } from "node:net";
import { unescape } from "node:querystring";
import { type buildConnector, Client } from "undici";
import { hostOf, portOf } from "./proxy.ts";

/** A proxy may itself be at the far end of a slow link, or log in to one first. */
const TIMEOUT_MS = 30_000;

/** From the user name and password in a URL. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64")}`;
}

export async function socksTunnel(proxy: URL, server: URL): Promise<Socket> {
  const { SocksClient } = await import("socks");
  const [userId, password] = [unescape(proxy.username), unescape(proxy.password)];
  try {
    const { socket } = await SocksClient.createConnection({
      command: "connect",
      proxy: { type: 5, host: hostOf(proxy), port: portOf(proxy), userId, password },
      destination: { host: hostOf(server), port: portOf(server) },
      timeout: TIMEOUT_MS,
    });
    return socket;
  } catch (error) {
    // The library hangs its options on the error, with the password.
    delete (error as { options?: unknown }).options;
    throw error;
  }
}

/** `connect` reaches the proxy. */
export async function httpTunnel(
  proxy: URL,
  server: URL,
  connect: buildConnector.connector,
): Promise<Socket> {
  const client = new Client(proxy.origin, { connect, headersTimeout: TIMEOUT_MS });
  const host = `${server.hostname}:${portOf(server)}`;
  try {
    const { statusCode, socket } = await client.connect({
      path: host,
      headers: { host, "proxy-authorization": basicAuthorization(proxy) },
    });
    if (statusCode === 200 && socket instanceof Socket) return socket;
    socket.on("error", () => undefined).destroy();
    const mend = statusCode === 407 ? "; give its URL as http://USER:PASSWORD@HOST:PORT" : "";
    throw new Error(`it answered ${statusCode}${mend}`);
  } finally {
    await client.destroy();
  }
}
