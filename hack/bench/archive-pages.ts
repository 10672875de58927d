/** The first page of runs among few and among many, straight from the archive's store. */
import { pino } from "pino";
import { RunReader } from "../../src/archive/api/runs.ts";
import { type Store, storeAt } from "../../src/archive/store/store.ts";
import type { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { openPool } from "../../packages/worker/src/database.ts";
import { startPostgres } from "../servers/postgresql.ts";
import { quantile } from "./quantile.ts";

const [DAYS, DAY_MS, PAGE, SAMPLES] = [89, 86_400_000, 40, 200];
const NAMESPACES = 10;

const SELECTORS = { jobConfig: "spec.jobConfig=config-3", failures: "failed=true" };
type Times = Record<keyof typeof SELECTORS, number>;

/** Ten namespaces of ten JobConfigs, whose runs are spread evenly over the retention. One in 19 has failed. */
const FILL = `INSERT INTO archive_runs
  SELECT time, time, time, time, gen_random_uuid(), NULL, 'team-' || i % ${NAMESPACES}, 'uid', name, name, config, 'Scheduled',
    CASE i % 19 WHEN 0 THEN 'Failed' ELSE 'Succeeded' END, '', '', jsonb_build_object('job-config-uid', md5(config)), NULL
  FROM generate_series($1::int, $2::int) i,
    LATERAL (SELECT date_trunc('second', $3::timestamptz + i * $4::float8 * interval '1 ms') AS time, 'config-' || i / ${NAMESPACES} % 10 AS config) a,
    LATERAL (SELECT config || '.' || i AS name) b`;

async function filled(url: string, count: number): Promise<Store> {
  const admin = openPool(url, 1);
  await admin.query(`CREATE SCHEMA runs${count}`).finally(() => admin.close());
  const own = `${url}?options=-csearch_path%3Druns${count}`;
  const store = storeAt(own, 90, { clock: systemClock, log: pino(), random: Math.random });
  await store.database.check();
  const firstMs = Date.now() - DAYS * DAY_MS;
  const days = Array.from({ length: DAYS + 1 }, (_, day) => firstMs + day * DAY_MS);
  // The store's own connections give up on a statement after a minute.
  const pool = openPool(own, 1);
  await store.periods
    .writeAt(days, async () => {
      await pool.query(FILL, [1, count, new Date(firstMs), (DAYS * DAY_MS) / count]);
      await pool.query("ANALYZE archive_runs");
    })
    .finally(() => pool.close());
  return store;
}

/** Median milliseconds, for each count. The counts take turns. */
export async function timeFirstPages(counts: readonly number[]): Promise<Times[]> {
  const settings = {
    fsync: "off",
    shared_buffers: "512MB",
    wal_level: "minimal",
    max_wal_senders: "0",
    full_page_writes: "off",
    max_wal_size: "4GB",
  };
  const { server, url } = await startPostgres(undefined, { settings });
  const stores: Store[] = [];
  try {
    for (const count of counts) stores.push(await filled(url, count));
    // The API server would add the same time to both, and hide a difference.
    const client = {
      get: () => Promise.resolve({ metadata: { uid: "uid" } }),
    } as unknown as KubeClient;
    const readers = stores.map(
      ({ runs }) => new RunReader(runs, { client, namespaces: [], inheritingNamespaces: [] }),
    );
    const medians = async (fieldSelector: string): Promise<number[]> => {
      const samples = readers.map((): number[] => []);
      const query = new URLSearchParams({ fieldSelector, limit: String(PAGE) });
      for (let sample = 0; sample < SAMPLES; sample++)
        for (const [i, reader] of readers.entries()) {
          const startMs = performance.now();
          const { items } = await reader.list(`team-${sample % NAMESPACES}`, query, true);
          samples[i]?.push(performance.now() - startMs);
          if (items.length !== PAGE)
            throw new Error(`a page of ${fieldSelector} has ${items.length} runs`);
        }
      return samples.map((each) => quantile(each, 0.5));
    };
    const [jobConfig, failures] = [
      await medians(SELECTORS.jobConfig),
      await medians(SELECTORS.failures),
    ];
    return counts.map((_, i) => ({ jobConfig: jobConfig[i] ?? NaN, failures: failures[i] ?? NaN }));
  } finally {
    for (const { database } of stores) database.close();
    await server.stop();
  }
}
