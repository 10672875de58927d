import { setFlagsFromString } from "node:v8";
import type { ObjectRef } from "../../api/kubernetes.ts";
import { connect } from "../../kube/credentials.ts";
import type { Address } from "../../kube/http-server.ts";
import { serveArchive } from "../../operator/archive.ts";
import { shutdownSignal } from "../shutdown.ts";
import { startLog } from "./logger.ts";

export interface ArchiveFlags {
  readonly database: string;
  readonly retentionDays: number;
  readonly maxLogBytes: number;
  readonly maxFollowedLogs: number;
  readonly inheritNamespace?: string[];
  readonly kubeconfig?: string;
  readonly watchNamespace?: string[];
  readonly lease?: Required<ObjectRef>;
  readonly httpAddress?: Address;
  readonly apiAddress?: Address;
  readonly apiSecret?: Required<ObjectRef>;
  readonly logLevel: string;
}

export async function archive(flags: ArchiveFlags): Promise<void> {
  // Left alone, V8 lets the heap grow to four times the cached objects before it collects.
  setFlagsFromString("--heap-growing-percent=40");
  const { apiAddress: address, apiSecret: secret } = flags;
  if (!address !== !secret)
    throw new Error("serving runs needs both --api-address and --api-secret");
  const signal = shutdownSignal();
  const connection = await connect(flags.kubeconfig, process.env);
  const log = startLog(flags.logLevel, connection);
  await serveArchive(
    {
      ...flags,
      connection,
      log,
      api: address && secret && { address, secret },
      namespaces: [...new Set(flags.watchNamespace)],
      inheritingNamespaces: flags.inheritNamespace ?? [],
      lease: flags.lease ?? { namespace: connection.namespace, name: "tenpu-archive" },
    },
    signal,
  );
  log.info("stopped");
}
