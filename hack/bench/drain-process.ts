/** One pod of the drain benchmark. It tells its parent how many rows it has handled. */
import { once } from "node:events";
import pg from "pg";
import type * as Library from "../../packages/worker/src/index.ts";

export interface Orders {
  readonly url: string;
  /** Absent for a loop without the library. */
  readonly options?: { readonly batchSize: number; readonly concurrency: number };
  /** The handler reads and writes through its transaction. */
  readonly writes?: boolean;
}

const WAIT_MS = 10;

// As it is built, since tsx adds work to every closure that the source makes.
const { drain, DrainError } = (await import(import.meta.resolve("tenpu/worker"))) as typeof Library;

const stop = new AbortController();
let handled = 0;
const handle = (): Promise<void> =>
  new Promise((resolve) =>
    setTimeout(() => {
      handled++;
      resolve();
    }, WAIT_MS),
  );

async function readAndWrite({ id }: { id: string }, transaction: Library.Queryable): Promise<void> {
  const { rows } = await transaction.query(
    "SELECT balance FROM balances WHERE account = $1 FOR UPDATE",
    [id],
  );
  await handle();
  await transaction.query("UPDATE balances SET balance = $2 WHERE account = $1", [
    id,
    (rows[0] as { balance: number }).balance + 1,
  ]);
}

async function publishedLoop(url: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  for (let more = true; more && !stop.signal.aborted;) {
    await client.query("BEGIN");
    const { rows } = await client.query<{ id: string }>(
      "SELECT * FROM accounts WHERE NOT processed ORDER BY id LIMIT 10 FOR UPDATE SKIP LOCKED",
    );
    await Promise.all(rows.map(handle));
    await client.query("UPDATE accounts SET processed = true WHERE id = ANY($1)", [
      rows.map(({ id }) => id),
    ]);
    await client.query("COMMIT");
    more = rows.length > 0;
  }
  await client.end();
}

/** What one would write by hand for a handler that needs its transaction: ten loops, a row at a time. */
async function loopsByHand(url: string): Promise<void> {
  let cursor = "00000000-0000-0000-0000-000000000000";
  const loop = async (): Promise<void> => {
    const client = new pg.Client(url);
    await client.connect();
    while (!stop.signal.aborted) {
      await client.query("BEGIN");
      const { rows } = await client.query<{ id: string }>(
        "SELECT * FROM accounts WHERE NOT processed AND id > $1 ORDER BY id LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED",
        [cursor],
      );
      if (!rows[0]) break;
      cursor = rows[0].id;
      await readAndWrite(rows[0], client);
      await client.query("UPDATE accounts SET processed = true WHERE id = $1", [rows[0].id]);
      await client.query("COMMIT");
    }
    await client.end();
  };
  await Promise.all(Array.from({ length: 10 }, loop));
}

process.send?.(0);
const [{ url, options, writes }] = (await once(process, "message")) as [Orders];
process.on("message", () => stop.abort());
const reporting = setInterval(() => process.send?.(handled), 100);
const table = {
  table: "accounts",
  key: "id",
  pending: { processed: false },
  done: { processed: true },
};
const rest = { database: url, signal: stop.signal, progress: false as const };
await (
  options
    ? drain({ ...table, ...options, ...rest, handle: writes ? readAndWrite : handle })
    : (writes ? loopsByHand : publishedLoop)(url)
).catch((error: unknown) => {
  if (!(error instanceof DrainError && stop.signal.aborted)) throw error;
});
clearInterval(reporting);
process.send?.(handled, () => process.disconnect());
