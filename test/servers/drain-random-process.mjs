// One pod of drain-random.test.ts. Each row carries the steps that its handler takes.
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { drain, sql } from "tenpu/worker";

const { disguised, killAtStep, ...options } = JSON.parse(process.argv[2]);
const tried = new Set();
let steps = 0;

const STEPS = {
  wait: ({ ms }) => sleep(ms),
  async mix({ account }, row, tx) {
    const { rows } = await tx.query(
      sql`SELECT value FROM accounts WHERE id = ${account} FOR UPDATE`,
    );
    const value = (rows[0].value * 31 + row.amount) % 1_000_003;
    await tx.query(sql`UPDATE accounts SET value = ${value} WHERE id = ${account}`);
  },
  raise: ({ other }, _, tx) =>
    tx.query(sql`UPDATE items SET amount = amount + 1 WHERE id = ${other}`),
  async savepoint({ inner, undo }, row, tx) {
    await tx.query("SAVEPOINT s");
    await take(inner, row, tx);
    if (undo) await tx.query("ROLLBACK TO s");
    await tx.query("RELEASE s");
  },
  async reserve({ name }, row, tx) {
    await tx.query("SAVEPOINT s");
    await tx.query(sql`INSERT INTO names VALUES (${name}, ${row.id})`).catch((error) => {
      if (error.code !== "23505") throw error;
      return tx.query("ROLLBACK TO s");
    });
    await tx.query("RELEASE s");
  },
  // The locks are all still held, so this numbers the rows in an order that they could have had.
  record: (_, row, tx) => tx.query(sql`INSERT INTO journal (id) VALUES (${row.id})`),
  throwOnce: (_, row) =>
    tried.has(row.id) || (tried.add(row.id), Promise.reject(new Error("once"))),
  throw: () => Promise.reject(new Error("always")),
  swallow: (_, __, tx) => tx.query("SELECT 1 / 0").catch(() => {}),
};

async function take(list, row, tx) {
  for (const step of list) {
    await STEPS[step.kind](step, row, tx);
    if (++steps === killAtStep) process.kill(process.pid, "SIGKILL");
  }
}

const handle = (row, tx) => take(row.steps, row, tx);
await drain({
  ...options,
  table: "items",
  key: "id",
  pending: { done: false },
  done: { done: true },
  progress: false,
  handle: disguised ? (row, ...rest) => handle(row, ...rest) : handle,
}).catch((error) => {
  if (error.name !== "DrainError") throw error;
});
