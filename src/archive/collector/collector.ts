/** Copies from the cluster to the store. Only one replica runs it at a time. */
import { setMaxListeners } from "node:events";
import { messageOf, plural } from "../../api/text.ts";
import { type ClientOptions, KubeClient } from "../../kube/client.ts";
import { sleep, whenAborted } from "../../kube/clock.ts";
import type { Runtime } from "../../kube/runtime.ts";
import { type QueueOptions, WorkQueue } from "../../kube/work-queue.ts";
import { Workers } from "../../kube/workers.ts";
import { cachesOf } from "./caches.ts";
import type { CollectorContext, CollectorOptions } from "./context.ts";
import { JobCollector } from "./jobs.ts";
import { SkipCollector } from "./skips.ts";

const RETENTION_CHECK_MS = 600_000;
const RETENTION_RETRY_MS = 30_000;

async function dropExpired({ store, clock, log, ending }: CollectorContext): Promise<void> {
  while (!ending.aborted) {
    const dropped = await store.periods.dropExpired().catch((error: unknown) => {
      if (store.database.up) log.warn(`cannot drop old runs yet: ${messageOf(error)}`);
    });
    if (dropped) log.info(`dropped ${plural(dropped, "period")} of old runs`);
    await sleep(clock, dropped === undefined ? RETENTION_RETRY_MS : RETENTION_CHECK_MS, ending);
  }
}

/** Runs until `ending` aborts. */
export async function collect(
  options: CollectorOptions & Pick<ClientOptions, "transport" | "writeWindowMs">,
  runtime: Runtime,
  ending: AbortSignal,
): Promise<void> {
  setMaxListeners(0, ending);
  const client = new KubeClient({ ...options, clock: runtime.clock, signal: ending });
  const context: CollectorContext = { ...options, ...runtime, client, ending };
  const [caches, workers] = [cachesOf(context), new Workers(runtime.clock)];
  const informers = [caches.configs, caches.jobs, caches.pods];
  const following = Promise.all(informers.map((informer) => informer.run(ending)));
  await Promise.race([Promise.all(informers.map(({ synced }) => synced)), whenAborted(ending)]);

  const queue = (name: string, reconcile: QueueOptions["reconcile"]): WorkQueue =>
    new WorkQueue({ name, priority: "routine", reconcile }, workers, runtime);
  const jobQueue = queue("JobCollector", (key) => jobs.reconcile(key));
  const skipQueue = queue("SkipCollector", (key) => skips.reconcile(key));
  const jobs: JobCollector = new JobCollector(context, caches, jobQueue);
  const skips: SkipCollector = new SkipCollector(context, skipQueue);
  if (!ending.aborted) {
    caches.jobs.subscribe((change) => jobs.onJob(change));
    caches.pods.subscribe((change) => jobs.onPod(change));
    caches.configs.subscribe((change) => skips.onJobConfig(change));
    runtime.log.info("archiving");
  }
  const dropping = dropExpired(context);

  await whenAborted(ending);
  for (const each of [jobQueue, skipQueue]) each.stop();
  await Promise.all([jobs.stop(), workers.idle(), following, dropping]);
}
