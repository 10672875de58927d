import { once } from "node:events";
import pg from "pg";
import { backoffMs, configOf, type Database, pause } from "../database.ts";
import { CHANNEL } from "./migrations.ts";

/** Calls `wake` for each notice of new work, and after each connection, until `signal` aborts. */
export async function listen(
  database: Database,
  pool: string,
  wake: () => void,
  signal: AbortSignal,
): Promise<void> {
  for (let failures = 0; !signal.aborted; failures++) {
    const client = new pg.Client(configOf(database)).on("error", () => undefined);
    try {
      await client.connect();
      client.on("notification", ({ payload }) => payload === pool && wake());
      await client.query(`LISTEN ${CHANNEL}`);
      failures = 0;
      wake();
      await once(client, "end", { signal });
    } catch {
      // Workers also look for work at every heartbeat, which reports what is wrong.
    }
    await client.end();
    await pause(backoffMs(failures), signal);
  }
}
