import pg from "pg";
import { afterAll, beforeAll, beforeEach } from "vitest";
import { startPostgres } from "../../hack/servers/postgresql.ts";

/** A server for the calling file, whose tables are dropped before each test. */
export function postgres() {
  const db = {
    rows: async (text: string, values?: unknown[]): Promise<any[]> =>
      (await db.pool.query(text, values)).rows,
    value: async (text: string): Promise<any> => Object.values((await db.rows(text))[0] ?? {})[0],
  } as Awaited<ReturnType<typeof startPostgres>> & {
    pool: pg.Pool;
    rows: (text: string, values?: unknown[]) => Promise<any[]>;
    value: (text: string) => Promise<any>;
  };
  beforeAll(async () => {
    Object.assign(db, await startPostgres());
    db.pool = new pg.Pool({ connectionString: db.url }).on("error", () => {});
  });
  beforeEach(async () => void (await db.rows("DROP SCHEMA public CASCADE; CREATE SCHEMA public")));
  afterAll(async () => {
    await db.pool?.end();
    await db.server?.stop();
  });
  return db;
}
