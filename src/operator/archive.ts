/** The archive as a process. Every replica serves runs, and the one with the Lease collects them. */
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { Logger } from "pino";
import { collectDefaultMetrics } from "prom-client";
import type { KubeObject, ObjectRef, Resource } from "../api/kubernetes.ts";
import { RUNS_API_SERVICE } from "../api/run.ts";
import { RunsApi } from "../archive/api/handler.ts";
import type { ReaderOptions } from "../archive/api/runs.ts";
import { ArchiveServer } from "../archive/api/server.ts";
import { collect } from "../archive/collector/collector.ts";
import type { CollectorOptions } from "../archive/collector/context.ts";
import { storeAt } from "../archive/store/store.ts";
import { KubeClient } from "../kube/client.ts";
import { systemClock } from "../kube/clock.ts";
import type { Connection } from "../kube/credentials.ts";
import { type Address, close, listen } from "../kube/http-server.ts";
import { HttpTransport } from "../kube/http-transport.ts";
import { archiveMetrics } from "./archive-metrics.ts";
import type { KeyPair } from "./certificate.ts";
import { type Lead, Leadership } from "./leadership.ts";
import { sharedCertificate } from "./shared-certificate.ts";
import { createStatusServer } from "./status-server.ts";

const LEASE_SECONDS = 15;

interface ApiService extends KubeObject {
  spec: { service?: Required<ObjectRef>; caBundle?: string };
}

const API_SERVICES: Resource<ApiService> = {
  apiVersion: "apiregistration.k8s.io/v1",
  kind: "APIService",
  plural: "apiservices",
};

export interface ArchiveOptions
  extends
    Omit<CollectorOptions, "store" | "onStored">,
    Pick<ReaderOptions, "inheritingNamespaces"> {
  readonly database: string;
  readonly retentionDays: number;
  readonly connection: Connection;
  readonly log: Logger;
  readonly lease: Required<ObjectRef>;
  readonly httpAddress?: Address;
  /** The Secret holds its certificate. */
  readonly api?: { readonly address: Address; readonly secret: Required<ObjectRef> };
}

/** Keeps a certificate of our own, and makes the API server trust it. */
async function certificateIn(secret: Required<ObjectRef>, client: KubeClient): Promise<KeyPair> {
  const registered = await client.get(API_SERVICES, { name: RUNS_API_SERVICE });
  const service = registered?.spec.service;
  if (!service) throw new Error(`there is no APIService ${RUNS_API_SERVICE} that names a Service`);
  const hosts = [`${service.name}.${service.namespace}.svc`];
  const { caBundle, cert, key } = await sharedCertificate(client, secret, hosts, Date.now());
  if (caBundle !== registered.spec.caBundle)
    await client.patch(API_SERVICES, registered.metadata, { spec: { caBundle } });
  return { cert, key };
}

/** Resolves when `signal` has aborted and nothing is left running. */
export async function serveArchive(options: ArchiveOptions, signal: AbortSignal): Promise<void> {
  const { log, api, httpAddress } = options;
  const runtime = { clock: systemClock, log, random: Math.random };
  const store = storeAt(options.database, options.retentionDays, runtime);
  const transport = new HttpTransport(options.connection, systemClock);
  const client = new KubeClient({ transport, clock: systemClock, signal });
  const { registry, leader, stored } = archiveMetrics(store.database);
  const server = new ArchiveServer(
    new RunsApi(store, { ...options, client }, runtime),
    client,
    runtime,
  );
  // It is ready without its database: an APIService that is down blocks the deletion of every namespace.
  const probes = { faults: () => [], ready: () => !signal.aborted && (!api || server.ready) };
  const status = createStatusServer(probes, { registry, scrape: () => registry.metrics() });
  if (httpAddress) {
    collectDefaultMetrics({ register: registry });
    log.info({ port: await listen(status, httpAddress) }, "serving probes and metrics");
  }
  if (api) log.info({ port: await server.listen(api.address) }, "serving runs");

  const onStored: CollectorOptions["onStored"] = (kind, count) => stored.inc({ kind }, count);
  const lead: Lead = async (ending) => {
    leader.set(1);
    await collect({ ...options, store, transport, onStored }, runtime, ending);
    leader.set(0);
    // Whatever it writes is safe to write twice, so the next leader need not wait.
    return -Infinity;
  };
  const lease = {
    ref: options.lease,
    identity: `${hostname()}_${randomUUID()}`,
    durationSeconds: LEASE_SECONDS,
  };
  await Promise.all([
    store.database.monitor(signal),
    new Leadership({ lease, furikoLease: undefined, transport, runtime }).run(lead, signal),
    api && server.run(() => certificateIn(api.secret, client), signal),
  ]);
  store.database.close();
  await Promise.all([close(status), transport.close()]);
}
