// Furiko v0.3.0 from its own manifests, less the metrics sidecar and with a certificate of ours.
import { join } from "node:path";
import { buildFuriko } from "../../hack/cluster/furiko.ts";
import type { NodeCluster } from "../../hack/cluster/node.ts";
import { parseYaml } from "../../src/api/yaml.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import { eventually } from "./processes.ts";
import { apply } from "./real-cluster.ts";

const IMAGE = "localhost/furiko:0.3.0";

/** It leaves a new JobConfig idle until it is restarted, so `configs` are applied before it starts. */
export async function installFuriko(cluster: NodeCluster, configs: object[]) {
  const { plane } = cluster;
  const { source, programs } = await buildFuriko();
  await cluster.load(await cluster.images.withFiles(IMAGE, programs));
  const { cert, key } = await selfSign(["execution-webhook-service.furiko-system.svc"], Date.now());
  const objects = parseYaml(await plane.kubectl("kustomize", join(source, "config/default")))
    .map(({ value }) => value as any)
    .filter(({ kind }) => kind !== "Job");
  for (const { spec, webhooks = [], data } of objects) {
    for (const { clientConfig } of webhooks) clientConfig.caBundle = btoa(cert);
    if (data?.cron)
      data.cron = data.cron.replace("maxMissedSchedules: 5", "maxMissedSchedules: 50");
    const pod = spec?.template?.spec;
    if (!pod) continue;
    const [main] = pod.containers;
    const readinessProbe = { ...main.readinessProbe, initialDelaySeconds: 0, periodSeconds: 1 };
    pod.containers = [
      { ...main, image: IMAGE, imagePullPolicy: "Never", resources: {}, readinessProbe },
    ];
  }
  const controller = objects.find(
    ({ kind, metadata }) => kind === "Deployment" && metadata.name === "execution-controller",
  );
  const metadata = { namespace: "furiko-system", name: "execution-webhook-certs" };
  const secret = { apiVersion: "v1", kind: "Secret", metadata, stringData: { cert, key } };
  await apply(plane, ...objects.filter((each) => each !== controller), secret);
  await eventually(() => apply(plane, ...configs), 120_000);
  await apply(plane, controller);
}
