/** The pool's tables. They live in the first schema of the connection's search path. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { type Database, inTransaction, openPool } from "../database.ts";

export const CHANNEL = "worker_queue";

/** Never edit one that is released. Add another, which older workers must be able to run beside. */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE worker_pool (
  pool text PRIMARY KEY,
  desired_pod_count integer NOT NULL DEFAULT 0,
  coordinator uuid,
  coordinated_at timestamptz NOT NULL DEFAULT '-infinity'
);
CREATE TABLE worker_lifecycle (
  id uuid PRIMARY KEY,
  pool text NOT NULL,
  name text NOT NULL,
  state text NOT NULL DEFAULT 'INACTIVE'
    CHECK (state IN ('INACTIVE', 'ACTIVE', 'RETIRED', 'TERMINATING', 'TERMINATED')),
  started_at timestamptz NOT NULL DEFAULT now(),
  heartbeat_at timestamptz NOT NULL DEFAULT now()
);
CREATE TABLE worker_queue (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  pool text NOT NULL DEFAULT 'default',
  payload jsonb NOT NULL,
  state text NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'done', 'failed')),
  run_at timestamptz NOT NULL DEFAULT now(),
  attempts integer NOT NULL DEFAULT 0,
  max_attempts integer NOT NULL DEFAULT 3 CHECK (max_attempts > 0),
  worker uuid,
  result jsonb,
  error text,
  finished_at timestamptz
);
CREATE INDEX ON worker_lifecycle (pool, state);
CREATE INDEX ON worker_queue (pool, run_at, id) WHERE state = 'queued';
CREATE INDEX ON worker_queue (pool, worker) WHERE state = 'running';
CREATE INDEX ON worker_queue (pool, finished_at) WHERE state = 'done';
CREATE FUNCTION worker_queue_notify() RETURNS trigger LANGUAGE plpgsql
  AS $$ BEGIN PERFORM pg_notify('${CHANNEL}', NEW.pool); RETURN NULL; END $$;
CREATE TRIGGER notify AFTER INSERT OR UPDATE OF state ON worker_queue
  FOR EACH ROW WHEN (NEW.state = 'queued') EXECUTE FUNCTION worker_queue_notify();`,
];

async function versionOf(client: pg.Client): Promise<number> {
  const { rowCount } = await client.query(
    "SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'worker_migrations'",
  );
  if (!rowCount)
    await client.query(
      "CREATE TABLE worker_migrations (version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())",
    );
  return (
    (await client.query<{ max: number | null }>("SELECT max(version) FROM worker_migrations"))
      .rows[0]?.max ?? 0
  );
}

export function applyMigrations(pool: ConnectionPool, migrations = MIGRATIONS): Promise<void> {
  // Whoever waited for the lock must then see what its holder did, whatever the default isolation.
  const begin =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(hashtext('tenpu/worker migrations'))";
  const work = async (client: pg.Client): Promise<void> => {
    for (let version = await versionOf(client); version < migrations.length; version++) {
      await client.query(migrations[version] ?? "");
      await client.query("INSERT INTO worker_migrations (version) VALUES ($1)", [version + 1]);
    }
  };
  return inTransaction(pool, work, begin);
}

/** Creates or upgrades the tables. Every worker does so as it starts; call it to enqueue before any has. */
export async function migrate(database: Database): Promise<void> {
  const pool = openPool(database, 1);
  await applyMigrations(pool).finally(() => pool.close());
}
