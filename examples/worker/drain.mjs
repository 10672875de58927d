import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { drain, sql } from "tenpu/worker";

const pod = process.env.HOSTNAME ?? hostname();

await drain({
  database: process.env.DATABASE_URL,
  table: "accounts",
  key: "id",
  pending: { processed: false },
  done: { processed: true },
  async handle({ id, balance }, transaction) {
    await sleep(10); // A call to another service, which a crash can repeat.
    await transaction.query(
      sql`INSERT INTO ledger VALUES (${id}, ${balance}::numeric * 0.02, ${pod})`,
    );
  },
});
