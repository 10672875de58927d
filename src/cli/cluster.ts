import { KubeClient } from "../kube/client.ts";
import { systemClock } from "../kube/clock.ts";
import { connect } from "../kube/credentials.ts";
import { HttpTransport } from "../kube/http-transport.ts";
import type { Session } from "../manage/session.ts";

export interface ClusterFlags {
  readonly kubeconfig?: string;
  readonly context?: string;
  readonly namespace?: string;
}

/** Connects as kubectl would, for as long as `work` takes. */
export async function inCluster(
  flags: ClusterFlags,
  work: (session: Session) => Promise<void>,
): Promise<void> {
  const connection = await connect(flags.kubeconfig, process.env, flags.context);
  const transport = new HttpTransport(connection, systemClock);
  const client = new KubeClient({ transport, clock: systemClock });
  try {
    await work({ client, clock: systemClock, namespace: flags.namespace ?? connection.namespace });
  } finally {
    await transport.close();
  }
}
