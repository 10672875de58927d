/** Tenants' Secrets and ConfigMaps. A caller gets those of one namespace, and cannot name another. */
import { LRUCache } from "lru-cache";
import PQueue from "p-queue";
import { type DataObject, type Resource, SECRETS } from "../api/kubernetes.ts";
import { quote } from "../api/text.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Clock } from "../kube/clock.ts";

/** How long a rotated Secret can go unnoticed while the old value works, and once it does not. */
const [MAX_AGE_MS, FRESH_MS] = [10_000, 500];

type Entries = ReadonlyMap<string, string>;
type Reference = { readonly name: string; readonly optional?: boolean };

/** Each rejects if what it names is missing, unless the reference is optional. */
export interface NamespaceData {
  entries(resource: Resource<DataObject>, reference: Reference): Promise<Entries | undefined>;
  entry(
    resource: Resource<DataObject>,
    reference: Reference & { key: string },
  ): Promise<string | undefined>;
}

export class TenantSecrets {
  readonly #client: KubeClient;
  readonly #clock: Clock;
  readonly #chartValue: string;
  readonly #requests = new PQueue({ concurrency: 8 });
  readonly #cache = new LRUCache<
    string,
    { sinceMs: number; entries: Promise<Entries | undefined> }
  >({ max: 4096 });

  /** `chartValue` is the one that lets the operator read them, for the message when it may not. */
  constructor(client: KubeClient, clock: Clock, chartValue: string) {
    this.#client = client;
    this.#clock = clock;
    this.#chartValue = chartValue;
  }

  /** Ask for `fresh` ones after a failure, whose cause may be an old credential. */
  inNamespace(namespace: string, { fresh }: { fresh: boolean }): NamespaceData {
    const entries: NamespaceData["entries"] = async (resource, { name, optional }) => {
      const found = await this.#cached(resource, namespace, name, fresh ? FRESH_MS : MAX_AGE_MS);
      if (found || optional) return found;
      throw new Error(`there is no ${resource.kind} ${quote(name)} in this namespace; create it`);
    };
    const entry: NamespaceData["entry"] = async (resource, reference) => {
      const value = (await entries(resource, reference))?.get(reference.key);
      if (value !== undefined || reference.optional) return value;
      throw new Error(
        `the ${resource.kind} ${quote(reference.name)} has no key ${quote(reference.key)}; add it`,
      );
    };
    return { entries, entry };
  }

  #cached(
    resource: Resource<DataObject>,
    namespace: string,
    name: string,
    maxAgeMs: number,
  ): Promise<Entries | undefined> {
    const key = JSON.stringify([resource.kind, namespace, name]);
    const [known, nowMs] = [this.#cache.get(key), this.#clock.monotonicMs()];
    if (known && nowMs - known.sinceMs < maxAgeMs) return known.entries;
    const entries = this.#requests.add(() => this.#fetch(resource, namespace, name));
    this.#cache.set(key, { sinceMs: nowMs, entries });
    return entries;
  }

  async #fetch(
    resource: Resource<DataObject>,
    namespace: string,
    name: string,
  ): Promise<Entries | undefined> {
    try {
      const object = /^[a-z0-9][-a-z0-9.]*$/.test(name)
        ? await this.#client.get(resource, { namespace, name })
        : undefined;
      const decode = (text: string): string =>
        resource === SECRETS ? Buffer.from(text, "base64").toString() : text;
      return (
        object &&
        new Map(Object.entries(object.data ?? {}).map(([key, text]) => [key, decode(text)]))
      );
    } catch (error) {
      if (!hasStatus(error, 403)) throw error;
      throw new Error(
        `the operator may not read the ${resource.kind} ${quote(name)}; install the chart with ${this.#chartValue}=true`,
        { cause: error },
      );
    }
  }
}
