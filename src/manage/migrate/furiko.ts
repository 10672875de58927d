/** What a cluster has of Furiko. Its parts are found by what they do, since installers name them differently. */
import { parseLayer } from "../../admission/settings.ts";
import {
  CONFIG_MAPS,
  type KubeObject,
  LEASES,
  type ObjectRef,
  type Resource,
} from "../../api/kubernetes.ts";
import { GROUP, SHARED_LEASE_IDENTITY } from "../../api/names.ts";
import { type CronSettings, DEFAULT_SETTINGS } from "../../api/settings.ts";
import { judgeLease } from "../leader.ts";
import type { Session } from "../session.ts";
import { type Deployment, DEPLOYMENTS } from "./deployments.ts";

export interface WebhookConfiguration extends KubeObject {
  webhooks?: { name: string; objectSelector?: object }[];
}

export interface Furiko {
  readonly lease: Required<ObjectRef>;
  readonly controller: Deployment;
  readonly webhook: Deployment | undefined;
}

export const webhookResource = (kind: string): Resource<WebhookConfiguration> => ({
  apiVersion: "admissionregistration.k8s.io/v1",
  kind,
  plural: `${kind.toLowerCase()}s`,
});

const savedIn = ({ lease: { namespace } }: Furiko): Required<ObjectRef> => ({
  namespace,
  name: "tenpu-saved-webhooks",
});

export async function findFuriko({ client }: Session, lease: Required<ObjectRef>): Promise<Furiko> {
  const { items } = await client.list(DEPLOYMENTS, { namespace: lease.namespace });
  const named = (part: string): Deployment | undefined =>
    items.find(
      ({ metadata }) =>
        metadata.labels?.["app.kubernetes.io/component"] === part || metadata.name.endsWith(part),
    );
  const controller = named("execution-controller");
  if (!controller)
    throw new Error(
      `namespace ${lease.namespace} has no Deployment execution-controller; if Furiko is elsewhere, pass --furiko-lease`,
    );
  return { lease, controller, webhook: named("execution-webhook") };
}

/** Who holds Furiko's Lease and still renews it. */
export async function schedulerOf(
  session: Session,
  ref: ObjectRef,
): Promise<"Furiko" | "Tenpu" | undefined> {
  const [lease, { aheadMs }] = await Promise.all([
    session.client.get(LEASES, ref),
    session.client.about(),
  ]);
  if (!lease || !judgeLease(lease, session.clock.nowMs() + aheadMs).alive) return undefined;
  return lease.spec?.holderIdentity === SHARED_LEASE_IDENTITY ? "Tenpu" : "Furiko";
}

/** Under which its expressions are read. */
export async function furikoSettings(
  { client }: Session,
  { lease: { namespace } }: Furiko,
): Promise<CronSettings> {
  const stored = await client.get(CONFIG_MAPS, { namespace, name: "execution-dynamic-config" });
  const fields = parseLayer("cron", stored?.data?.cron ?? "");
  return { ...DEFAULT_SETTINGS.cron, ...(typeof fields === "object" && fields) };
}

export async function liveWebhooks({ client }: Session): Promise<WebhookConfiguration[]> {
  const lists = await Promise.all(
    ["Mutating", "Validating"].map((type) =>
      client.list(webhookResource(`${type}WebhookConfiguration`)),
    ),
  );
  return lists
    .flatMap(({ items }) => items)
    .filter(({ webhooks }) => webhooks?.some(({ name }) => name.endsWith(`.${GROUP}`)));
}

export async function savedWebhooks(
  { client }: Session,
  furiko: Furiko,
): Promise<WebhookConfiguration[]> {
  const { data = {} } = (await client.get(CONFIG_MAPS, savedIn(furiko))) ?? {};
  return Object.values(data).map((text) => JSON.parse(text) as WebhookConfiguration);
}

/** They are kept in a ConfigMap beside Furiko, so that the way back can be taken from any computer. */
export async function removeWebhooks(session: Session, furiko: Furiko): Promise<void> {
  const [{ client }, ref] = [session, savedIn(furiko)];
  const { apiVersion, kind } = CONFIG_MAPS;
  if (!(await client.get(CONFIG_MAPS, ref)))
    await client.create(CONFIG_MAPS, { apiVersion, kind, metadata: ref });
  for (const live of await liveWebhooks(session)) {
    const { name, labels, annotations } = live.metadata;
    const saved = JSON.stringify({ ...live, metadata: { name, labels, annotations } });
    await client.patch(CONFIG_MAPS, ref, { data: { [`${live.kind}.${name}`]: saved } });
    await client.delete(webhookResource(live.kind), live.metadata);
  }
}

export async function restoreWebhooks(session: Session, furiko: Furiko): Promise<void> {
  for (const saved of await savedWebhooks(session, furiko)) {
    const resource = webhookResource(saved.kind);
    if (!(await session.client.get(resource, saved.metadata)))
      await session.client.create(resource, saved);
  }
}
