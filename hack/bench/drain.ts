/** `npm run bench:drain [-- --quick]`: the published loop beside ours. The last line is JSON. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { parseArgs } from "node:util";
import pg from "pg";
import { startPostgres } from "../servers/postgresql.ts";
import type { Orders } from "./drain-process.ts";

const { quick } = parseArgs({ options: { quick: { type: "boolean" } } }).values;
const ROWS = quick ? 300_000 : 1_000_000;
/** Three processes, ten handlers in each, 10 ms for a row. */
const [PROCESSES, LIMIT] = [3, 3000];
const DEFAULT = { batchSize: 10, concurrency: 10 };
const TUNED = { batchSize: 1000, concurrency: 1000 };

const { server, url: address } = await startPostgres();
// As the published loop connects.
const url = `${address}?sslmode=disable`;
const client = new pg.Client(url);

async function fill(rows: number, withBalances: boolean): Promise<void> {
  await client.query(`DROP TABLE IF EXISTS accounts, balances;
    CREATE TABLE accounts (id uuid NOT NULL, processed boolean NOT NULL DEFAULT false);
    INSERT INTO accounts (id) SELECT gen_random_uuid() FROM generate_series(1, ${rows});
    ALTER TABLE accounts ADD PRIMARY KEY (id)`);
  if (withBalances)
    await client.query(`CREATE TABLE balances AS SELECT id AS account, 0 AS balance FROM accounts;
      ALTER TABLE balances ADD PRIMARY KEY (account)`);
  await client.query("VACUUM ANALYZE");
  await client.query("CHECKPOINT");
}

async function count(rows: string): Promise<number> {
  return Number(
    (await client.query<{ count: string }>(`SELECT count(*) FROM ${rows}`)).rows[0]?.count,
  );
}

/** Rows a second: over the whole run, by the table, and in each tenth of the rows, by the handlers. */
async function measure(
  name: string,
  orders: Omit<Orders, "url">,
  maxSeconds?: number,
): Promise<{ rate: number; tenths: number[] }> {
  await fill(ROWS, orders.writes ?? false);
  const children = Array.from({ length: PROCESSES }, () =>
    fork(join(import.meta.dirname, "drain-process.ts")),
  );
  await Promise.all(children.map((child) => once(child, "message")));
  const [counts, samples, startMs] = [
    children.map(() => 0),
    [{ atMs: performance.now(), handled: 0 }],
    performance.now(),
  ];
  const exits = children.map((child, i) => {
    child.on("message", (handled: number) => {
      counts[i] = handled;
      samples.push({ atMs: performance.now(), handled: counts.reduce((a, b) => a + b) });
    });
    child.send({ url, ...orders } satisfies Orders);
    return once(child, "exit");
  });
  const timer =
    maxSeconds &&
    setTimeout(() => children.forEach((child) => child.send("stop")), maxSeconds * 1000);
  if ((await Promise.all(exits)).some(([code]) => code !== 0))
    throw new Error(`a process of ${name} failed`);
  clearTimeout(timer);
  const seconds = (performance.now() - startMs) / 1000;
  const done = await count("accounts WHERE processed");
  if (done !== samples.at(-1)?.handled || (!maxSeconds && done !== ROWS))
    throw new Error(`${name} lost or repeated rows`);
  const wrong = "accounts JOIN balances ON id = account WHERE balance <> processed::int";
  if (orders.writes && (await count(wrong)) > 0) throw new Error(`${name} left wrong balances`);
  const marks = Array.from(
    { length: 11 },
    (_, i) => samples.find(({ handled }) => handled >= (done * i) / 10) ?? { atMs: 0, handled: 0 },
  );
  const tenths = marks
    .slice(1)
    .map((mark, i) =>
      Math.round(
        ((mark.handled - (marks[i]?.handled ?? 0)) * 1000) / (mark.atMs - (marks[i]?.atMs ?? 0)),
      ),
    );
  console.log(
    `${name.padEnd(9)} ${done} rows in ${seconds.toFixed(1)} s: ${Math.round(done / seconds)} a second; by tenths ${tenths.join(" ")}`,
  );
  return { rate: done / seconds, tenths };
}

try {
  await client.connect();
  const published = await measure("published", {}, quick ? 3 : 60);
  const ours = await measure("ours", { options: DEFAULT }, quick ? 8 : undefined);
  const byHand = await measure("by hand", { writes: true }, quick ? 8 : 60);
  const writing = await measure("writing", { options: DEFAULT, writes: true }, quick ? 8 : 60);
  const tuned = await measure("tuned", { options: TUNED });
  const over = (rate: number): number => Number((rate / LIMIT).toFixed(3));
  console.log(
    `The limit is ${LIMIT} rows a second. Targets: shareOfLimit 0.85, writingShareOfLimit 0.8, tunedOverLimit 10.`,
  );
  const figures = {
    publishedShareOfLimit: over(published.rate),
    shareOfLimit: over(ours.rate),
    slowestTenthShareOfLimit: over(Math.min(...ours.tenths)),
    writingShareOfLimit: over(writing.rate),
    writingOverByHand: Number((writing.rate / byHand.rate).toFixed(3)),
    tunedOverLimit: over(tuned.rate),
  };
  console.log(JSON.stringify({ rows: ROWS, ...figures }));
} finally {
  await client.end();
  await server.stop();
}
