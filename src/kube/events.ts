import { LRUCache } from "lru-cache";
import { EVENTS, type KubeObject } from "../api/kubernetes.ts";
import { messageOf, truncate } from "../api/text.ts";
import { formatTime } from "../api/time.ts";
import type { KubeClient } from "./client.ts";
import type { Runtime } from "./runtime.ts";
import type { Workers } from "./workers.ts";

const QUIET_MS = 60_000;
const MAX_WAITING = 1000;

/** Warning Events, at best effort: one a minute for each object and reason. Status has the rest. */
export class Events {
  readonly #client: KubeClient;
  readonly #workers: Workers;
  readonly #runtime: Runtime;
  readonly #sentAtMs = new LRUCache<string, number>({ max: 4096 });
  #waiting = 0;
  #stopped = false;

  constructor(client: KubeClient, workers: Workers, runtime: Runtime) {
    this.#client = client;
    this.#workers = workers;
    this.#runtime = runtime;
  }

  warn({ apiVersion, kind, metadata }: KubeObject, reason: string, message: string): void {
    const { clock, log } = this.#runtime;
    const { namespace = "default", name, uid } = metadata;
    const key = `${uid}/${reason}`;
    if (this.#stopped) return;
    if (clock.monotonicMs() - (this.#sentAtMs.get(key) ?? -Infinity) < QUIET_MS) return;
    this.#sentAtMs.set(key, clock.monotonicMs());
    log.warn({ kind, namespace, name, reason }, message);
    if (this.#waiting >= MAX_WAITING) return;
    this.#waiting++;
    const time = formatTime(clock.nowMs());
    this.#workers.run(namespace, "routine", async () => {
      this.#waiting--;
      if (this.#stopped) return;
      await this.#client
        .create(EVENTS, {
          apiVersion: "v1",
          kind: "Event",
          metadata: { namespace, generateName: `${name}-` },
          involvedObject: { apiVersion, kind, namespace, name, uid },
          type: "Warning",
          reason,
          message: truncate(message, 1000),
          source: { component: "tenpu" },
          firstTimestamp: time,
          lastTimestamp: time,
          count: 1,
        })
        .catch((error: unknown) => log.debug({ reason }, `dropped an Event: ${messageOf(error)}`));
    });
  }

  stop(): void {
    this.#stopped = true;
  }
}
