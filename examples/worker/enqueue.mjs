// node examples/worker/enqueue.mjs COUNT SECONDS
import pg from "pg";
import { enqueue, migrate } from "tenpu/worker";

const [count = 10, seconds = 20] = process.argv.slice(2).map(Number);
await migrate(process.env.DATABASE_URL);
const client = new pg.Client(process.env.DATABASE_URL);
await client.connect();
await client.query("BEGIN");
for (let i = 0; i < count; i++) await enqueue(client, { seconds });
await client.query("COMMIT");
await client.end();
