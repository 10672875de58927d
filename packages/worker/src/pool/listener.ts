import { once } from "node:events";
import { type Database, openPool } from "../database.ts";
import { backoffMs, pause } from "../retry.ts";
import { CHANNEL } from "./migrations.ts";

/**
 * Until `signal` aborts, calls the listener that a notice names, and all of them after each
 * connection. A pool's name announces new work, and a worker's ID that work of its own is cancelled.
 */
export async function listen(
  database: Database,
  listeners: ReadonlyMap<string, () => void>,
  signal: AbortSignal,
): Promise<void> {
  const connections = openPool(database, 1);
  for (let failures = 0; !signal.aborted; failures++) {
    const client = await connections.acquire().catch(() => undefined);
    if (client) {
      try {
        client.on("notification", ({ payload = "" }) => listeners.get(payload)?.());
        await client.query(`LISTEN ${CHANNEL}`);
        failures = 0;
        listeners.forEach((listener) => listener());
        await once(client, "end", { signal });
      } catch {
        // Workers also look at every heartbeat, which reports what is wrong.
      }
      connections.discard(client);
    }
    await pause(backoffMs(failures), signal);
  }
}
