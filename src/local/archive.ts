/** The archive within `tenpu local`. It needs no port and no Lease, and the one user may read all. */
import type { Logger } from "pino";
import { ARCHIVE_DEFAULTS } from "../api/archive-defaults.ts";
import { messageOf } from "../api/text.ts";
import { API_GROUP } from "../archive/api/discovery.ts";
import { RunsApi } from "../archive/api/handler.ts";
import { collect } from "../archive/collector/collector.ts";
import { type Store, storeAt } from "../archive/store/store.ts";
import { KubeClient } from "../kube/client.ts";
import { systemClock } from "../kube/clock.ts";
import type { Connection } from "../kube/credentials.ts";
import { HttpTransport } from "../kube/http-transport.ts";
import type { Runtime } from "../kube/runtime.ts";
import type { AggregatedApi } from "./api/server.ts";

export class LocalArchive {
  readonly #store: Store;
  readonly #runtime: Runtime;

  private constructor(store: Store, runtime: Runtime) {
    this.#store = store;
    this.#runtime = runtime;
  }

  /** Rejects if the database cannot be used, since here that is a mistake and no outage. */
  static async open(url: string, log: Logger): Promise<LocalArchive> {
    const runtime = { clock: systemClock, log, random: Math.random };
    let store: Store | undefined;
    try {
      store = storeAt(url, ARCHIVE_DEFAULTS.retentionDays, runtime);
      await store.database.check();
      return new LocalArchive(store, runtime);
    } catch (error) {
      store?.database.close();
      throw new Error(
        `cannot use the database of --archive: ${messageOf(error) || "it cannot be reached"}`,
        { cause: error },
      );
    }
  }

  /** `stopped` resolves when `signal` has aborted and nothing is left running. */
  start(
    connection: Connection,
    signal: AbortSignal,
  ): { api: AggregatedApi; stopped: Promise<void> } {
    const [store, runtime] = [this.#store, this.#runtime];
    const transport = new HttpTransport(connection, systemClock);
    const client = new KubeClient({ transport, clock: systemClock, signal });
    // Each start of `tenpu local` makes its namespaces anew.
    const runs = new RunsApi(
      store,
      { client, namespaces: [], inheritingNamespaces: ["*"] },
      runtime,
    );
    const stopped = Promise.all([
      store.database.monitor(signal),
      collect({ ...ARCHIVE_DEFAULTS, store, transport, namespaces: [] }, runtime, signal),
    ]).then(() => {
      store.database.close();
      return transport.close();
    });
    const handle: AggregatedApi["handle"] = (request, response) =>
      runs.handle(request, response, () => Promise.resolve());
    return { api: { group: API_GROUP, handle }, stopped };
  }
}
