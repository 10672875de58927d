/** The archive's tables. They live in the first schema of the connection's search path. */
import type pg from "pg";
import { FAILED_RESULTS } from "../../api/run.ts";

/** A query must hold these very words to use the indexes of failures. */
export const HAS_FAILED = `result IN (${FAILED_RESULTS.map((result) => `'${result}'`).join(", ")})`;

/** Never edit one that is released. Add another, which the release before must be able to run beside. */
const MIGRATIONS: readonly string[] = [
  `CREATE TABLE archive_periods (
  start_time timestamptz PRIMARY KEY,
  end_time timestamptz NOT NULL
);
CREATE TABLE archive_runs (
  finish_time timestamptz NOT NULL,
  scheduled_time timestamptz NOT NULL,
  creation_time timestamptz NOT NULL,
  start_time timestamptz,
  uid uuid NOT NULL,
  skipped_ticks integer,
  namespace text COLLATE "C" NOT NULL,
  namespace_uid text NOT NULL,
  name text COLLATE "C" NOT NULL,
  job_name text COLLATE "C" NOT NULL,
  job_config text COLLATE "C" NOT NULL,
  type text NOT NULL,
  result text NOT NULL,
  reason text NOT NULL,
  message text NOT NULL,
  labels jsonb NOT NULL,
  details bytea,
  PRIMARY KEY (uid, finish_time)
) PARTITION BY RANGE (finish_time);
ALTER TABLE archive_runs ALTER details SET STORAGE EXTERNAL;
CREATE INDEX ON archive_runs (finish_time, uid);
CREATE INDEX ON archive_runs (namespace, finish_time, uid);
CREATE INDEX ON archive_runs (namespace, job_config, finish_time, uid);
CREATE INDEX ON archive_runs (finish_time, uid) WHERE result IN ('Failed', 'AdmissionError', 'FinishedUnknown');
CREATE INDEX ON archive_runs (namespace, finish_time, uid) WHERE result IN ('Failed', 'AdmissionError', 'FinishedUnknown');
CREATE INDEX ON archive_runs (name);
CREATE INDEX ON archive_runs (job_name) WHERE job_name <> name AND job_name <> '';
CREATE TABLE archive_logs (
  stored_time timestamptz NOT NULL,
  cut_bytes bigint NOT NULL,
  uid uuid NOT NULL,
  restart_count integer NOT NULL,
  bytes integer,
  start_bytes integer NOT NULL,
  rotated boolean NOT NULL,
  final boolean NOT NULL,
  pod text COLLATE "C" NOT NULL,
  container text COLLATE "C" NOT NULL,
  message text,
  data bytea
) PARTITION BY RANGE (stored_time);
ALTER TABLE archive_logs ALTER data SET STORAGE EXTERNAL;
CREATE INDEX ON archive_logs (uid);`,
];

/** Held until the transaction ends, by whoever changes the tables. */
export const LOCK =
  "SELECT pg_advisory_xact_lock(hashtext('tenpu archive ' || coalesce(current_schema(), '')))";

/** Runs within a transaction. */
export async function migrate(client: pg.Client): Promise<void> {
  await client.query(LOCK);
  await client.query("CREATE TABLE IF NOT EXISTS archive_migrations (version integer PRIMARY KEY)");
  const { rows } = await client.query<{ version: number; encoding: string }>(
    `SELECT coalesce(max(version), 0) AS version, current_setting('server_encoding') AS encoding
     FROM archive_migrations`,
  );
  const { version = 0, encoding = "" } = rows[0] ?? {};
  if (encoding !== "UTF8" && encoding !== "SQL_ASCII")
    throw new Error(`its encoding is ${encoding}; create it with ENCODING 'UTF8'`);
  for (const [index, migration] of MIGRATIONS.entries()) {
    if (index < version) continue;
    await client.query(migration);
    await client.query("INSERT INTO archive_migrations VALUES ($1)", [index + 1]);
  }
}
