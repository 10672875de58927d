/** Finds a trigger's parameters in its manifest, and in Secrets and ConfigMaps of its own namespace. */
import { LRUCache } from "lru-cache";
import PQueue from "p-queue";
import { summarize } from "../admission/findings.ts";
import { type Origin, originsOf } from "../admission/scale.ts";
import { keyOfTrigger } from "../admission/trigger-keys.ts";
import { checkParameters } from "../admission/trigger-rules.ts";
import {
  CONFIG_MAPS,
  type Container,
  type DataObject,
  type Resource,
  SECRETS,
} from "../api/kubernetes.ts";
import type { Trigger } from "../api/scale.ts";
import { quote } from "../api/text.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Clock } from "../kube/clock.ts";
import { Parameters } from "./parameters.ts";

/** How long a rotated Secret can go unnoticed while the old value still works. */
const MAX_AGE_MS = 10_000;

const MAX_VARIABLE_LENGTH = 131_072;

export interface Scope {
  readonly namespace: string;
  /** Whose environment `…FromEnv` keys read. */
  readonly container: Container | undefined;
  /** The cause may be an old credential, so Secrets are then read afresh. */
  readonly lastReadFailed: boolean;
}

type Entries = ReadonlyMap<string, string>;
type Reference = { readonly name: string; readonly optional?: boolean };

export class Credentials {
  readonly #client: KubeClient;
  readonly #clock: Clock;
  readonly #requests = new PQueue({ concurrency: 8 });
  readonly #cache = new LRUCache<
    string,
    { sinceMs: number; entries: Promise<Entries | undefined> }
  >({ max: 4096 });

  constructor(client: KubeClient, clock: Clock) {
    this.#client = client;
    this.#clock = clock;
  }

  /** Rejects if something is missing or wrong. */
  async parametersOf(trigger: Trigger, scope: Scope): Promise<Parameters> {
    const [values, secrets] = [new Map<string, string>(), new Set<string>()];
    for (const [name, origins] of originsOf(trigger)) {
      for (const origin of origins) {
        const text = (await this.#valueOf(origin, scope)).trim();
        if (text === "") continue;
        values.set(name, text);
        if (origin.kind !== "M" || keyOfTrigger(trigger.type, name)?.secret) secrets.add(text);
        break;
      }
    }
    const errors = checkParameters(trigger.type, values);
    if (errors.length > 0) throw new Error(summarize(errors));
    return new Parameters(values, secrets);
  }

  async #valueOf(origin: Origin, scope: Scope): Promise<string> {
    if (origin.kind === "M") return origin.text;
    if (origin.kind === "A") return (await this.#entry(SECRETS, origin, scope)) ?? "";
    const value = await this.#variable(
      origin.variable,
      scope.container?.env?.length ?? 0,
      scope,
      new Map(),
    );
    if (value !== undefined) return value;
    throw new Error(
      `the container has no variable ${quote(origin.variable)}; add it to its env or envFrom`,
    );
  }

  /** As the container would see it, before its entry at `position`. */
  async #variable(
    name: string,
    position: number,
    scope: Scope,
    known: Map<number, string>,
  ): Promise<string | undefined> {
    const { env = [], envFrom = [] } = scope.container ?? {};
    const index = env.slice(0, position).findLastIndex((item) => item.name === name);
    const { value, valueFrom: { secretKeyRef, configMapKeyRef } = {} } = env[index] ?? {};
    const reference = secretKeyRef ?? configMapKeyRef;
    if (reference) return this.#entry(secretKeyRef ? SECRETS : CONFIG_MAPS, reference, scope);
    if (value !== undefined) {
      known.set(index, known.get(index) ?? (await this.#expand(value, index, scope, known)));
      return known.get(index);
    }
    for (const { prefix = "", secretRef, configMapRef } of envFrom.toReversed()) {
      const source = secretRef ?? configMapRef;
      if (!source || !name.startsWith(prefix)) continue;
      const found = (await this.#entries(secretRef ? SECRETS : CONFIG_MAPS, source, scope))?.get(
        name.slice(prefix.length),
      );
      if (found !== undefined) return found;
    }
    return undefined;
  }

  async #expand(
    text: string,
    position: number,
    scope: Scope,
    known: Map<number, string>,
  ): Promise<string> {
    let result = "";
    for (const piece of text.split(/(\$\$|\$\([^()]*\))/)) {
      const name = /^\$\((.*)\)$/.exec(piece)?.[1];
      result +=
        piece === "$$"
          ? "$"
          : ((name && (await this.#variable(name, position, scope, known))) ?? piece);
      if (result.length > MAX_VARIABLE_LENGTH)
        throw new Error(`a variable grows past ${MAX_VARIABLE_LENGTH} characters; shorten it`);
    }
    return result;
  }

  async #entry(
    resource: Resource<DataObject>,
    reference: Reference & { key: string },
    scope: Scope,
  ): Promise<string | undefined> {
    const value = (await this.#entries(resource, reference, scope))?.get(reference.key);
    if (value !== undefined || reference.optional) return value;
    throw new Error(
      `the ${resource.kind} ${quote(reference.name)} has no key ${quote(reference.key)}; add it`,
    );
  }

  async #entries(
    resource: Resource<DataObject>,
    { name, optional }: Reference,
    { namespace, lastReadFailed }: Scope,
  ): Promise<Entries | undefined> {
    const [key, nowMs] = [
      JSON.stringify([resource.kind, namespace, name]),
      this.#clock.monotonicMs(),
    ];
    let cached = this.#cache.get(key);
    if (!cached || nowMs - cached.sinceMs >= (lastReadFailed ? 500 : MAX_AGE_MS)) {
      cached = {
        sinceMs: nowMs,
        entries: this.#requests.add(() => this.#fetch(resource, namespace, name)),
      };
      this.#cache.set(key, cached);
    }
    const entries = await cached.entries;
    if (entries || optional) return entries;
    throw new Error(`there is no ${resource.kind} ${quote(name)} in this namespace; create it`);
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
        `the operator may not read the ${resource.kind} ${quote(name)}; install the chart with scaling.enabled=true`,
        { cause: error },
      );
    }
  }
}
