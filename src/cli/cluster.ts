import { resolve } from "node:path";
import { KubeClient } from "../kube/client.ts";
import { systemClock } from "../kube/clock.ts";
import { connect } from "../kube/credentials.ts";
import { HttpTransport } from "../kube/http-transport.ts";
import type { Session } from "../manage/session.ts";

export interface ClusterFlags {
  readonly kubeconfig?: string;
  readonly context?: string;
  readonly cluster?: string;
  readonly namespace?: string;
  /** From 6, each request is logged, as by kubectl. */
  readonly v?: number;
}

/** Connects as kubectl would, for as long as `work` takes. */
export async function inCluster<T>(
  flags: ClusterFlags,
  work: (session: Session, server: string) => Promise<T>,
): Promise<T> {
  const connection = await connect(flags.kubeconfig, process.env, flags);
  // A plugin may wait for a password or a browser, which no request's deadline should cut short.
  await connection.credentials(false);
  const [http, over] = [new HttpTransport(connection, systemClock), new AbortController()];
  const send: HttpTransport["send"] = async (request, signal) => {
    // A command holds no Lease, so its writes may wait for a slow proxy.
    const response = await http.send({ ...request, sendByMs: undefined }, signal);
    if ((flags.v ?? 0) >= 6)
      process.stderr.write(`${request.method} ${request.path} ${response.status}\n`);
    return response;
  };
  const client = new KubeClient({ transport: { send }, clock: systemClock, signal: over.signal });
  try {
    return await work(
      {
        client,
        clock: systemClock,
        signal: over.signal,
        namespace: flags.namespace || connection.namespace,
        choice: {
          context: connection.context,
          cluster: flags.cluster,
          kubeconfig: flags.kubeconfig && resolve(flags.kubeconfig),
        },
      },
      connection.server,
    );
  } finally {
    over.abort();
    await http.close();
  }
}
