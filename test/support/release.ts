// The chart, installed by real Helm on a cluster with a real node.
import { join } from "node:path";
import { expect } from "vitest";
import { binary } from "../../hack/cluster/binaries.ts";
import { run } from "../../hack/cluster/daemon.ts";
import { NodeCluster } from "../../hack/cluster/node.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { ROOT } from "./fixtures.ts";
import { jobConfig } from "./objects.ts";
import { eventually } from "./processes.ts";
import { createNamespace } from "./real-cluster.ts";

export const CHART = join(ROOT, "charts/tenpu");
export const IMAGE_VALUES =
  "image.repository=localhost/tenpu,image.tag=test,image.pullPolicy=Never";

export async function startNodeWithImage() {
  const cluster = await NodeCluster.start();
  try {
    await cluster.load(await cluster.images.tenpu());
    await createNamespace(cluster.plane, "tenpu-system", {
      "pod-security.kubernetes.io/enforce": "restricted",
    });
    return cluster;
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}

export function helm({ plane }: NodeCluster, ...args: string[]) {
  const env = { PATH: process.env.PATH, HOME: plane.folder };
  return run(
    [binary("helm"), "--kubeconfig", plane.kubeconfig, "--namespace=tenpu-system", ...args],
    { env },
  );
}

export function release(cluster: NodeCluster, verb: "install" | "upgrade", ...args: string[]) {
  return helm(
    cluster,
    verb,
    "tenpu",
    CHART,
    "--set",
    IMAGE_VALUES,
    "--wait",
    "--timeout=150s",
    ...args,
  );
}

/** Resolves once the API server's calls reach the webhook. */
export async function webhookAnswers({ plane: { client } }: NodeCluster, namespace = "default") {
  await eventually(async () => {
    const { metadata, spec } = await client.create(JOB_CONFIGS, jobConfig("probe", { namespace }));
    await client.delete(JOB_CONFIGS, metadata);
    expect(spec.template.spec.maxAttempts).toBe(1);
  });
}
