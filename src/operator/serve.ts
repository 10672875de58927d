/** A replica as a process: the operator over HTTP, with its probes, metrics and webhook. */
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { Logger } from "pino";
import { collectDefaultMetrics } from "prom-client";
import type { ObjectRef } from "../api/kubernetes.ts";
import { LEADER_TZDATA_LABEL, LEADER_VERSION_LABEL } from "../api/names.ts";
import { systemClock } from "../kube/clock.ts";
import type { Connection } from "../kube/credentials.ts";
import { type Address, close, listen } from "../kube/http-server.ts";
import { HttpTransport } from "../kube/http-transport.ts";
import { Metrics } from "./metrics.ts";
import { Operator, type OperatorOptions } from "./operator.ts";
import { createStatusServer } from "./status-server.ts";
import { VERSION } from "./version.ts";
import { certificateFiles, ownCertificate } from "./webhook-certificate.ts";
import { WebhookServer } from "./webhook-server.ts";

export interface WebhookOptions {
  readonly address: Address;
  readonly certificate:
    | { readonly directory: string }
    | { readonly secret: Required<ObjectRef>; readonly configuration: string };
}

export interface ServeOptions extends Pick<
  OperatorOptions,
  "namespaces" | "settingsSources" | "furikoLease" | "maxWritesPerSecond"
> {
  readonly connection: Connection;
  readonly log: Logger;
  readonly lease: Required<ObjectRef>;
  readonly leaseSeconds: number;
  readonly http?: { readonly address: Address; readonly jobConfigMetrics: boolean };
  readonly webhook?: WebhookOptions;
}

/** `stopped` resolves when `signal` has aborted and nothing is left running. */
export async function serve(
  options: ServeOptions,
  signal: AbortSignal,
): Promise<{ operator: Operator; stopped: Promise<void> }> {
  const { connection, log, http, webhook } = options;
  const runtime = { clock: systemClock, log, random: Math.random };
  const transport = new HttpTransport(connection, systemClock);
  const lease = {
    ref: options.lease,
    identity: `${hostname()}_${randomUUID()}`,
    durationSeconds: options.leaseSeconds,
    labels: { [LEADER_VERSION_LABEL]: VERSION, [LEADER_TZDATA_LABEL]: process.versions.tz ?? "" },
  };
  const metrics = new Metrics();
  const operator = new Operator({ ...options, runtime, transport, lease, observer: metrics });
  metrics.watch(operator, lease, http?.jobConfigMetrics ?? false);

  if (http) collectDefaultMetrics({ register: metrics.registry });

  const admission = new WebhookServer(operator, runtime);
  let synced = false;
  void operator.settings.synced.then(() => (synced = true));
  const ready = (): boolean => synced && !signal.aborted && (!webhook || admission.ready);
  const status = createStatusServer({ faults: () => operator.faults, ready }, metrics);
  if (http) log.info({ port: await listen(status, http.address) }, "serving probes and metrics");
  if (webhook) log.info({ port: await admission.listen(webhook.address) }, "serving the webhook");

  const admit = ({ certificate: from }: WebhookOptions): Promise<void> => {
    const own = "secret" in from;
    const source = own
      ? ownCertificate(from.secret, from.configuration, operator.client, systemClock)
      : certificateFiles(from.directory);
    return admission.run(source, signal);
  };
  const stopped = Promise.all([operator.run(signal), webhook && admit(webhook)]).then(async () => {
    await Promise.all([close(status), transport.close()]);
  });
  return { operator, stopped };
}
