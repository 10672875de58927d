/** The tick after a burst whose Jobs all fail, with and without a Notifier whose receiver hangs. */
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import PQueue from "p-queue";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { PODS } from "../../src/api/kubernetes.ts";
import { NOTIFIERS } from "../../src/api/notifier.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { scheduleConfigs, TENPU } from "./contenders.ts";
import { report } from "./kubelet.ts";
import { observe, observePods } from "./observer.ts";
import { quantile } from "./quantile.ts";

/** Resolves to the 99th percentile from tick to pod in a second burst of the same size, in seconds. */
export async function runAfterFailures(
  plane: ControlPlane,
  count: number,
  notified: boolean,
): Promise<number> {
  const { client } = plane;
  const receiver = createServer();
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  try {
    await TENPU.prepare(plane, count);
    const url = `http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`;
    const [{ apiVersion, kind }, metadata] = [NOTIFIERS, { namespace: "default", name: "hanging" }];
    if (notified)
      await client.create(NOTIFIERS, {
        apiVersion,
        kind,
        metadata,
        spec: { type: "webhook", url },
      });
    await observePods(plane, count, "due-");
    const { items } = await client.list(PODS);
    await new PQueue({ concurrency: 16 }).addAll(
      items.map((pod) => () => report(plane, pod, "Failed")),
    );
    await observe(plane, JOB_CONFIGS, count, ({ status }) => status?.lastResult === "Failed");
    const tickMs = await scheduleConfigs(plane, count, "later");
    const times = await observePods(plane, count, "later-");
    const backlog = notified ? (await client.get(NOTIFIERS, metadata))?.status?.backlog : count;
    if (backlog !== count)
      throw new Error(`the Notifier's backlog is ${backlog ?? 0}, and not ${count}`);
    return (quantile([...times.values()], 0.99) - tickMs) / 1000;
  } finally {
    receiver.close().closeAllConnections();
  }
}
