import { once } from "node:events";
import { type Database, openPool } from "../database.ts";
import { backoffMs, pause } from "../retry.ts";
import { CHANNEL } from "./migrations.ts";

/** Calls `wake` for each notice of new work, and after each connection, until `signal` aborts. */
export async function listen(
  database: Database,
  pool: string,
  wake: () => void,
  signal: AbortSignal,
): Promise<void> {
  const connections = openPool(database, 1);
  for (let failures = 0; !signal.aborted; failures++) {
    const client = await connections.acquire().catch(() => undefined);
    if (client) {
      try {
        client.on("notification", ({ payload }) => payload === pool && wake());
        await client.query(`LISTEN ${CHANNEL}`);
        failures = 0;
        wake();
        await once(client, "end", { signal });
      } catch {
        // Workers also look for work at every heartbeat, which reports what is wrong.
      }
      connections.discard(client);
    }
    await pause(backoffMs(failures), signal);
  }
}
