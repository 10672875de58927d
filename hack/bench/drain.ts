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
const TUNED = { batchSize: 1000, concurrency: 1000 };

const { server, url } = await startPostgres();
const client = new pg.Client(url);

async function fill(rows: number): Promise<void> {
  await client.query(`DROP TABLE IF EXISTS accounts;
    CREATE TABLE accounts (id uuid NOT NULL, processed boolean NOT NULL DEFAULT false);
    INSERT INTO accounts (id) SELECT gen_random_uuid() FROM generate_series(1, ${rows});
    ALTER TABLE accounts ADD PRIMARY KEY (id)`);
  await client.query("VACUUM ANALYZE accounts");
  await client.query("CHECKPOINT");
}

/** Rows a second: over the whole run, by the table, and in each tenth of the rows, by the handlers. */
async function measure(
  name: string,
  terms: Orders["terms"],
  maxSeconds?: number,
): Promise<{ rate: number; tenths: number[] }> {
  await fill(ROWS);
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
    child.on("message", (count: number) => {
      counts[i] = count;
      samples.push({ atMs: performance.now(), handled: counts.reduce((a, b) => a + b) });
    });
    child.send({ url, terms } satisfies Orders);
    return once(child, "exit");
  });
  const timer =
    maxSeconds &&
    setTimeout(() => children.forEach((child) => child.send("stop")), maxSeconds * 1000);
  if ((await Promise.all(exits)).some(([code]) => code !== 0))
    throw new Error(`a process of ${name} failed`);
  clearTimeout(timer);
  const seconds = (performance.now() - startMs) / 1000;
  const done = Number(
    (await client.query<{ count: string }>("SELECT count(*) FROM accounts WHERE processed")).rows[0]
      ?.count,
  );
  if (done !== samples.at(-1)?.handled || (!maxSeconds && done !== ROWS))
    throw new Error(`${name} lost or repeated rows`);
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
  const published = await measure("published", undefined, quick ? 3 : 60);
  const ours = await measure("ours", { batchSize: 10, concurrency: 10 }, quick ? 8 : undefined);
  const tuned = await measure("tuned", TUNED);
  const over = (rate: number): number => Number((rate / LIMIT).toFixed(3));
  console.log(
    `The limit is ${LIMIT} rows a second. Targets: shareOfLimit 0.85, tunedOverLimit 10.`,
  );
  const figures = {
    publishedShareOfLimit: over(published.rate),
    shareOfLimit: over(ours.rate),
    slowestTenthShareOfLimit: over(Math.min(...ours.tenths)),
    tunedOverLimit: over(tuned.rate),
  };
  console.log(JSON.stringify({ rows: ROWS, ...figures }));
} finally {
  await client.end();
  await server.stop();
}
