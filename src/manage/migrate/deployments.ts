/** Stopping and starting a controller. */
import {
  hasEnded,
  keyOf,
  type KubeObject,
  LEASES,
  type ObjectRef,
  PODS,
  type Resource,
} from "../../api/kubernetes.ts";
import type { Session } from "../session.ts";
import { until } from "./step.ts";

export interface Deployment extends KubeObject {
  spec: { replicas?: number; selector: { matchLabels?: Record<string, string> } };
  status?: { availableReplicas?: number };
}

export const DEPLOYMENTS: Resource<Deployment> = {
  apiVersion: "apps/v1",
  kind: "Deployment",
  plural: "deployments",
};

/** On a stopped Deployment: how many it had. */
const REPLICAS = "tenpu.dev/replicas";

export const isWanted = ({ spec }: Deployment): boolean => spec.replicas !== 0;

async function current({ client }: Session, { metadata }: Deployment): Promise<Deployment> {
  const found = await client.get(DEPLOYMENTS, metadata);
  if (!found) throw new Error(`the Deployment ${keyOf(metadata)} is gone`);
  return found;
}

/** Resolves once its pods have ended. */
export async function stop(session: Session, deployment: Deployment): Promise<void> {
  const { metadata, spec } = await current(session, deployment);
  const annotations = { [REPLICAS]: String(spec.replicas ?? 1) };
  if (spec.replicas !== 0)
    await session.client.patch(DEPLOYMENTS, metadata, {
      metadata: { annotations },
      spec: { replicas: 0 },
    });
  const labelSelector = Object.entries(spec.selector.matchLabels ?? {})
    .map((pair) => pair.join("="))
    .join(",");
  await until(session, `the pods of ${keyOf(metadata)} to end`, async () => {
    if (isWanted(await current(session, deployment)))
      throw new Error(
        `something has scaled ${keyOf(metadata)} up again, perhaps a GitOps tool; suspend that first`,
      );
    return (
      await session.client.list(PODS, { namespace: metadata.namespace, labelSelector })
    ).items.every(hasEnded);
  });
}

/** Resolves once a pod of it is ready. */
export async function start(session: Session, deployment: Deployment): Promise<void> {
  const { metadata, spec } = await current(session, deployment);
  const replicas = Number(metadata.annotations?.[REPLICAS]) || 1;
  if (spec.replicas === 0)
    await session.client.patch(DEPLOYMENTS, metadata, {
      metadata: { annotations: { [REPLICAS]: null } },
      spec: { replicas },
    });
  await until(session, `a pod of ${keyOf(metadata)} to be ready`, async () =>
    Boolean((await current(session, deployment)).status?.availableReplicas),
  );
}

/** Spares the next holder half a minute. Call it only once the pods of a holder that `matches` have ended. */
export async function releaseLease(
  { client }: Session,
  ref: ObjectRef,
  matches: (holder: string) => boolean,
): Promise<void> {
  const lease = await client.get(LEASES, ref);
  const holder = lease?.spec?.holderIdentity;
  if (!lease || !holder || !matches(holder)) return;
  const { resourceVersion } = lease.metadata;
  await client.patch(LEASES, ref, {
    metadata: { resourceVersion },
    spec: { holderIdentity: "", leaseDurationSeconds: 1 },
  });
}
