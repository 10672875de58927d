/** The background process behind `npm run cluster -- up`. It holds a cluster until SIGTERM. */
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { ControlPlane } from "./control-plane.ts";
import { NodeCluster } from "./node.ts";

const [kubeconfig = "", mode] = process.argv.slice(2);
const terminated = once(process, "SIGTERM");
try {
  const cluster = mode === "--node" ? await NodeCluster.start() : await ControlPlane.start();
  const plane = cluster instanceof NodeCluster ? cluster.plane : cluster;
  copyFileSync(plane.kubeconfig, kubeconfig);
  const load = plane.sandbox?.wrap([
    "ctr",
    "--namespace=k8s.io",
    "images",
    "import",
    "/PATH/TO/IMAGE.tar",
  ]);
  process.send?.({
    notes: [
      `The servers' logs are in ${plane.folder}.`,
      ...(load ? [`Load an image with: ${load.join(" ")}`] : []),
    ],
  });
  await terminated;
  await cluster.stop();
} catch (error) {
  process.send?.({ error: (error as Error).message });
}
