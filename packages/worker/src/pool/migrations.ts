/** The pool's tables. They live in the first schema of the connection's search path. */
import type pg from "pg";
import type { ConnectionPool } from "../connection/pool.ts";
import { type Database, inTransaction, openPool } from "../database.ts";
import { codeOf } from "../errors.ts";
import { backoffMs, pause } from "../retry.ts";

export const CHANNEL = "worker_queue";

const LOCK_NOT_AVAILABLE = "55P03";
const INSUFFICIENT_PRIVILEGE = "42501";

/**
 * Never edit one that is released. Add another, which older workers must be able to run beside.
 * Each alters one table at most, since one that locked two would deadlock with running workers.
 */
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
  `ALTER TABLE worker_queue
  ADD priority integer NOT NULL DEFAULT 0,
  ADD key text,
  ADD timeout_seconds double precision CHECK (timeout_seconds > 0 AND timeout_seconds <= 2000000),
  DROP CONSTRAINT worker_queue_state_check,
  ADD CONSTRAINT worker_queue_state_check
    CHECK (state IN ('queued', 'running', 'done', 'failed', 'cancelled'));
CREATE INDEX ON worker_queue (pool, priority DESC, run_at, id) WHERE state = 'queued';
CREATE UNIQUE INDEX ON worker_queue (pool, key) WHERE key IS NOT NULL AND state IN ('queued', 'running');
CREATE INDEX ON worker_queue (pool, id) WHERE state = 'failed';
CREATE INDEX ON worker_queue (pool, finished_at) WHERE state = 'cancelled';
CREATE FUNCTION worker_queue_notify_cancelled() RETURNS trigger LANGUAGE plpgsql
  AS $$ BEGIN PERFORM pg_notify('${CHANNEL}', OLD.worker::text); RETURN NULL; END $$;
CREATE TRIGGER notify_cancelled AFTER UPDATE OF state ON worker_queue
  FOR EACH ROW WHEN (OLD.state = 'running' AND NEW.state = 'cancelled')
  EXECUTE FUNCTION worker_queue_notify_cancelled();`,
  `ALTER TABLE worker_lifecycle
  ADD silent_seconds double precision NOT NULL DEFAULT 0,
  ADD silence_counted_at timestamptz;`,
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

/** Resolves to whether the tables are now up to date. */
function applyNext(pool: ConnectionPool, lockTimeoutMs: number): Promise<boolean> {
  // Whoever waited for the lock must then see what its holder did, whatever the default isolation.
  const begin = `BEGIN ISOLATION LEVEL READ COMMITTED;
    SELECT pg_advisory_xact_lock(hashtext('tenpu/worker migrations')); SET LOCAL lock_timeout = ${lockTimeoutMs}`;
  const work = async (client: pg.Client): Promise<boolean> => {
    const version = await versionOf(client);
    const migration = MIGRATIONS[version];
    if (migration === undefined) return true;
    await client.query(migration);
    await client.query("INSERT INTO worker_migrations (version) VALUES ($1)", [version + 1]);
    return version + 1 === MIGRATIONS.length;
  };
  return inTransaction(pool, work, begin);
}

/**
 * Everybody else waits behind a migration that waits for its table. So it gives way to a long
 * transaction, and tries again until `signal` aborts.
 */
export async function applyMigrations(
  pool: ConnectionPool,
  { signal, log }: { signal?: AbortSignal; log?: (message: string) => void } = {},
): Promise<void> {
  for (let waits = 0; ;) {
    try {
      if (await applyNext(pool, Math.min(2000, 200 * (waits + 1)))) return;
    } catch (error) {
      if (error instanceof Error && codeOf(error) === INSUFFICIENT_PRIVILEGE)
        error.message +=
          "; call migrate(database) as a role that may create and alter the pool's tables";
      if (codeOf(error) !== LOCK_NOT_AVAILABLE || signal?.aborted) throw error;
      if (waits++ === 0) log?.("waiting for other transactions to end, to upgrade the tables");
      await pause(3 * backoffMs(waits), signal);
    }
  }
}

/** Creates or upgrades the tables. Every worker does so as it starts; call it to enqueue before any has. */
export async function migrate(database: Database): Promise<void> {
  const pool = openPool(database, 1);
  await applyMigrations(pool).finally(() => pool.close());
}
