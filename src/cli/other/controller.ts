import { setFlagsFromString } from "node:v8";
import type { ObjectRef } from "../../api/kubernetes.ts";
import { connect } from "../../kube/credentials.ts";
import type { Address } from "../../kube/http-server.ts";
import { serve, type WebhookOptions } from "../../operator/serve.ts";
import { FURIKO_LEASE, FURIKO_SETTINGS, objectRef } from "../flags/parsers.ts";
import { shutdownSignal } from "../shutdown.ts";
import { startLog } from "./logger.ts";

type Ref = Required<ObjectRef>;

export interface ControllerFlags {
  readonly kubeconfig?: string;
  readonly watchNamespace?: string[];
  readonly lease?: Ref;
  readonly leaseDuration: number;
  readonly furikoLease?: Ref | false;
  readonly settings?: Ref[];
  readonly maxWritesPerSecond?: number;
  readonly httpAddress?: Address;
  readonly jobconfigMetrics: boolean;
  readonly webhookAddress?: Address;
  readonly webhookCertDir?: string;
  readonly webhookSecret?: Ref;
  readonly webhookConfiguration: string;
  readonly logLevel: string;
}

function webhookOf(flags: ControllerFlags): WebhookOptions | undefined {
  const { webhookAddress: address, webhookCertDir: directory, webhookSecret: secret } = flags;
  if (!address && !directory && !secret) return undefined;
  if (address && directory && !secret) return { address, certificate: { directory } };
  if (address && secret && !directory)
    return { address, certificate: { secret, configuration: flags.webhookConfiguration } };
  throw new Error(
    "the webhook needs --webhook-address, and either --webhook-cert-dir or --webhook-secret",
  );
}

export async function controller(flags: ControllerFlags): Promise<void> {
  // Left alone, V8 lets the heap grow to four times the cached objects before it collects.
  setFlagsFromString("--heap-growing-percent=60");
  // With few cores, the threads that help with the young objects mostly spin and wait.
  setFlagsFromString("--no-parallel-scavenge");
  const signal = shutdownSignal();
  const webhook = webhookOf(flags);
  const connection = await connect(flags.kubeconfig, process.env);
  const log = startLog(flags.logLevel, connection);
  const { stopped } = await serve(
    {
      connection,
      log,
      webhook,
      namespaces: [...new Set(flags.watchNamespace)],
      lease: flags.lease ?? { namespace: connection.namespace, name: "tenpu" },
      leaseSeconds: flags.leaseDuration,
      maxWritesPerSecond: flags.maxWritesPerSecond,
      furikoLease:
        flags.furikoLease === false ? undefined : (flags.furikoLease ?? objectRef(FURIKO_LEASE)),
      settingsSources: flags.settings ?? [objectRef(FURIKO_SETTINGS)],
      http: flags.httpAddress && {
        address: flags.httpAddress,
        jobConfigMetrics: flags.jobconfigMetrics,
      },
    },
    signal,
  );
  await stopped;
  log.info("stopped");
}
