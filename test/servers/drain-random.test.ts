// Random handlers in processes that are killed at random. TENPU_DRAIN_SEEDS=100 tries more of them.
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { run } from "../../hack/cluster/daemon.ts";
import { startPgBouncer } from "../../hack/servers/pgbouncer.ts";
import { postgres } from "../support/postgres.ts";
import { type Random, seeded } from "../support/random.ts";

const [ROWS, ACCOUNTS, NAMES] = [120, 30, 40];
const SEEDS = Array.from({ length: Number(process.env.TENPU_DRAIN_SEEDS ?? 4) }, (_, i) => i + 1);

const db = postgres();
let pooler: Awaited<ReturnType<typeof startPgBouncer>>;

beforeAll(async () => {
  await db.rows("ALTER ROLE tenpu SET deadlock_timeout = 20");
  pooler = await startPgBouncer(db.port, { default_pool_size: 12 });
});
afterAll(() => pooler?.server.stop());

function stepsOf(random: Random, depth = 0): any[] {
  const makers = [
    () => ({ kind: "wait", ms: random.between(0, 5) }),
    () => ({ kind: "mix", account: random.between(0, ACCOUNTS - 1) }),
    () => ({ kind: "mix", account: random.between(0, ACCOUNTS - 1) }),
    () => ({ kind: "raise", other: random.between(0, ROWS - 1) }),
    () => ({ kind: "reserve", name: random.between(0, NAMES - 1) }),
    () => ({ kind: "savepoint", undo: random.chance(0.5), inner: stepsOf(random, depth + 1) }),
  ].slice(0, depth < 2 ? undefined : -1);
  return Array.from({ length: random.between(1, 3) }, () => random.pick(makers)());
}

function handlerOf(random: Random, writesShare: number): any[] {
  const steps = random.chance(writesShare)
    ? [...stepsOf(random), { kind: "record" }]
    : [{ kind: "wait", ms: random.between(0, 5) }];
  if (random.chance(0.15)) {
    const kind = random.pick(["throwOnce", "throw", "swallow"]);
    steps.splice(random.between(0, steps.length), 0, { kind });
  }
  return steps;
}

/** The tables after the rows of `order`, one after another. */
function replay(handlers: any[][], order: number[]) {
  let state = {
    amounts: handlers.map((_, id) => id + 1),
    values: Array<number>(ACCOUNTS).fill(0),
    names: {} as Record<number, number>,
  };
  const take = (steps: any[], id: number, amount: number) => {
    for (const { kind, account, other, name, inner, undo } of steps) {
      if (kind === "mix")
        state.values[account] = (state.values[account]! * 31 + amount) % 1_000_003;
      if (kind === "raise") state.amounts[other]!++;
      if (kind === "reserve") state.names[name] ??= id;
      if (kind !== "savepoint") continue;
      const before = structuredClone(state);
      take(inner, id, amount);
      if (undo) state = before;
    }
  };
  for (const id of order) take(handlers[id]!, id, state.amounts[id]!);
  return state;
}

/** Starts again after each kill, as a Job's retry does. Resolves to the kills. */
async function pod(random: Random, database: string): Promise<number> {
  for (let kills = 0; ; kills++) {
    const options = {
      database,
      maxAttempts: 2,
      concurrency: random.pick([1, 4, 10]),
      batchSize: random.pick([1, 10, 10, 25]),
      disguised: random.chance(0.5),
      killAtStep: kills < 2 ? random.between(1, 40) : undefined,
    };
    const program = join(import.meta.dirname, "drain-random-process.mjs");
    const error = await run([process.execPath, program, JSON.stringify(options)]).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (!error) return kills;
    if (error.signal !== "SIGKILL") throw error;
  }
}

it.each(SEEDS)("seed %d ends as some serial order of the rows would", async (seed) => {
  const random = seeded(seed);
  const writesShare = random.pick([1, 0.9, 0.3]);
  const handlers = Array.from({ length: ROWS }, () => handlerOf(random, writesShare));
  await db.rows(`CREATE TABLE items (id int PRIMARY KEY, amount int, steps jsonb, done bool DEFAULT false);
    CREATE TABLE accounts AS SELECT generate_series(0, ${ACCOUNTS - 1}) AS id, 0 AS value;
    CREATE TABLE names (name int PRIMARY KEY, id int);
    CREATE TABLE journal (position serial, id int)`);
  await db.rows(
    "INSERT INTO items SELECT n - 1, n, steps FROM jsonb_array_elements($1) WITH ORDINALITY AS h (steps, n)",
    [JSON.stringify(handlers)],
  );

  const database = seed % 2 === 0 ? pooler.url : db.url;
  const kills = await Promise.all([1, 2, 3].map((n) => pod(seeded(seed * 10 + n), database)));

  const has = (id: number, ...kinds: string[]) =>
    handlers[id]!.some(({ kind }) => kinds.includes(kind));
  const possible = [...handlers.keys()].filter((id) => !has(id, "throw", "swallow"));
  const order: number[] = await db.value("SELECT array_agg(id ORDER BY position) FROM journal");
  expect(Math.max(...kills)).toBeGreaterThan(0);
  expect(await db.value("SELECT array_agg(id ORDER BY id) FROM items WHERE done")).toEqual(
    possible,
  );
  expect(order.toSorted((a, b) => a - b)).toEqual(possible.filter((id) => has(id, "record")));
  expect({
    amounts: await db.value("SELECT array_agg(amount ORDER BY id) FROM items"),
    values: await db.value("SELECT array_agg(value ORDER BY id) FROM accounts"),
    names: await db.value("SELECT coalesce(json_object_agg(name, id), '{}') FROM names"),
  }).toEqual(replay(handlers, order));
});
