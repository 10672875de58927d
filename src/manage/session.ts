/** A person's view of one namespace of a cluster, under their own credentials. */
import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { type Job, JOBS } from "../api/job.ts";
import type { KubeObject, Resource } from "../api/kubernetes.ts";
import { JOB_CONFIG_UID_LABEL } from "../api/names.ts";
import { type CronSettings, DEFAULT_SETTINGS } from "../api/settings.ts";
import { didYouMean, quote } from "../api/text.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Clock } from "../kube/clock.ts";
import { type ClusterChoice, commandLine } from "./command-line.ts";

export interface Session {
  readonly client: KubeClient;
  readonly namespace: string;
  /** For the commands that are suggested. */
  readonly choice?: ClusterChoice;
  readonly clock: Clock;
  /** Aborts when the session is over, and with it the client's requests. */
  readonly signal: AbortSignal;
}

/** The error for a name that no object of these kinds has, with the likely mend. */
export async function notFound(
  session: Session,
  resources: readonly Resource[],
  name: string,
): Promise<Error> {
  const { client, namespace } = session;
  const namesOf = (resource: Resource): Promise<string[]> =>
    client.list(resource, { namespace }).then(
      ({ items }) => items.map(({ metadata }) => metadata.name),
      (error: unknown) => {
        if (!hasStatus(error, 404)) return [];
        throw new Error(
          `this cluster does not serve ${resource.plural} of ${resource.apiVersion}; run: ${commandLine(session, "tenpu", "doctor")}`,
          { cause: error },
        );
      },
    );
  const names = (await Promise.all(resources.map(namesOf))).flat();
  const kinds = resources.map(({ kind }) => kind).join(" or ");
  const hint = didYouMean(name, names, "; check the name, or pass -n");
  return new Error(`there is no ${kinds} ${quote(name)} in namespace ${quote(namespace)}${hint}`);
}

/** Rejects if there is none. */
export async function find<T extends KubeObject>(
  session: Session,
  resource: Resource<T>,
  name: string,
): Promise<T> {
  const { client, namespace } = session;
  const object = name ? await client.get(resource, { namespace, name }) : undefined;
  if (object) return object;
  throw await notFound(session, [resource], name);
}

export function findJobConfig(session: Session, name: string): Promise<JobConfig> {
  return find(session, JOB_CONFIGS, name);
}

export async function jobsOf(
  { client, namespace }: Session,
  { metadata }: JobConfig,
): Promise<Job[]> {
  const labelSelector = `${JOB_CONFIG_UID_LABEL}=${metadata.uid}`;
  return (await client.list(JOBS, { namespace, labelSelector })).items;
}

/** The settings under which the operator reads the schedule. A user may not be able to read them. */
export function cronSettingsOf({ status }: JobConfig): CronSettings {
  return { ...DEFAULT_SETTINGS.cron, ...(JSON.parse(status?.cronSettings ?? "{}") as object) };
}

/** For a read that the user need not be allowed, or of a kind that the cluster need not have. */
export function ifAllowed<T>(read: Promise<T>): Promise<T | undefined> {
  return read.catch((error: unknown) => {
    if (hasStatus(error, 403, 404)) return undefined;
    throw error;
  });
}
