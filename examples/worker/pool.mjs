import { setTimeout as sleep } from "node:timers/promises";
import { runWorker } from "tenpu/worker";

await runWorker({
  database: process.env.DATABASE_URL,
  capacity: 2,
  countQueued: true,
  // Shorter times show a whole life at once: '{"activeSeconds": 20, "graceSeconds": 3}'.
  ...JSON.parse(process.env.WORKER_OPTIONS ?? "{}"),
  async handle({ id, payload, signal }) {
    await sleep(payload.seconds * 1000, undefined, { signal });
    console.log(`finished work ${id}`);
    return { job: process.env.TENPU_JOB };
  },
});
