/** A person's view of one namespace of a cluster, under their own credentials. */
import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import type { KubeObject, Resource } from "../api/kubernetes.ts";
import { type CronSettings, DEFAULT_SETTINGS } from "../api/settings.ts";
import { didYouMean, quote } from "../api/text.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Clock } from "../kube/clock.ts";

export interface Session {
  readonly client: KubeClient;
  readonly namespace: string;
  readonly clock: Clock;
}

/** Rejects, with the likely mend, if there is none. */
export async function find<T extends KubeObject>(
  { client, namespace }: Session,
  resource: Resource<T>,
  name: string,
): Promise<T> {
  const object = name ? await client.get(resource, { namespace, name }) : undefined;
  if (object) return object;
  const others = await client.list(resource, { namespace }).catch(() => ({ items: [] }));
  const hint = didYouMean(
    name,
    others.items.map(({ metadata }) => metadata.name),
    "; check the name, or pass -n",
  );
  throw new Error(
    `there is no ${resource.kind} ${quote(name)} in namespace ${quote(namespace)}${hint}`,
  );
}

export function findJobConfig(session: Session, name: string): Promise<JobConfig> {
  return find(session, JOB_CONFIGS, name);
}

/** The settings under which the operator reads the schedule. A user may not be able to read them. */
export function cronSettingsOf({ status }: JobConfig): CronSettings {
  return { ...DEFAULT_SETTINGS.cron, ...(JSON.parse(status?.cronSettings ?? "{}") as object) };
}
