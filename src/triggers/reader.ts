/** Reads triggers, each within its deadline. A type's code is loaded when it is first used. */
import { sameJson } from "../api/json.ts";
import type { KubeObject, ObjectRef, Resource } from "../api/kubernetes.ts";
import type { Trigger, TriggerType } from "../api/scale.ts";
import type { Settings } from "../api/settings.ts";
import { messageOf, truncate } from "../api/text.ts";
import type { KubeClient } from "../kube/client.ts";
import { type Clock, whenAborted } from "../kube/clock.ts";
import { Connections } from "./connections.ts";
import { Credentials, type Scope } from "./credentials.ts";
import type { Driver, Poll, Reading } from "./driver.ts";
import { HostGuard } from "./host-guard.ts";
import type { Parameters } from "./parameters.ts";

export type Drivers = Record<TriggerType, () => Promise<{ read: Driver }>>;

export const DRIVERS: Drivers = {
  rabbitmq: () => import("./rabbitmq.ts"),
  postgresql: () => import("./postgresql.ts"),
  redis: () => import("./redis.ts"),
  "redis-streams": () => import("./redis-streams.ts"),
  prometheus: () => import("./prometheus.ts"),
  "metrics-api": () => import("./metrics-api.ts"),
  cron: () => import("./cron.ts"),
  external: () => import("./external.ts"),
};

export type Outcome = Reading | { readonly error: string };

export interface Request extends Scope {
  readonly trigger: Trigger;
  /** The JobConfig's name. */
  readonly name: string;
  /** Holds a connection until it is released. */
  readonly user: string;
  /** Aborts when the trigger is no longer polled. */
  readonly signal: AbortSignal;
}

interface EndpointSlice extends KubeObject {
  addressType: string;
  endpoints?: { addresses: string[]; conditions?: { ready?: boolean } }[] | null;
}

const ENDPOINT_SLICES: Resource<EndpointSlice> = {
  apiVersion: "discovery.k8s.io/v1",
  kind: "EndpointSlice",
  plural: "endpointslices",
};

function describe(error: unknown): string {
  const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
  return messageOf(cause) || String((cause as { code?: string }).code);
}

export class TriggerReader {
  readonly connections = new Connections();
  readonly #client: KubeClient;
  readonly #clock: Clock;
  readonly #settings: () => Settings;
  readonly #drivers: Drivers;
  readonly #credentials: Credentials;
  #guard: HostGuard;

  constructor(client: KubeClient, clock: Clock, settings: () => Settings, drivers = DRIVERS) {
    this.#client = client;
    this.#clock = clock;
    this.#settings = settings;
    this.#drivers = drivers;
    this.#credentials = new Credentials(client, clock);
    this.#guard = new HostGuard(settings().triggers);
  }

  /** Never rejects. */
  async read(request: Request): Promise<Outcome> {
    let parameters: Parameters | undefined;
    try {
      parameters = await this.#credentials.parametersOf(request.trigger, request);
      const { read } = await this.#drivers[request.trigger.type]();
      return await this.#poll(read, parameters, request);
    } catch (error) {
      return { error: truncate(parameters?.redact(describe(error)) ?? describe(error), 300) };
    }
  }

  async #poll(
    read: Driver,
    parameters: Parameters,
    { trigger, name, namespace, user, signal: stopped }: Request,
  ): Promise<Reading> {
    stopped.throwIfAborted();
    const deadline = new AbortController();
    const { signal } = deadline;
    const expire = (): void =>
      deadline.abort(new Error(`no answer within ${parameters.timeoutMs / 1000} s`));
    const cancel = this.#clock.after(parameters.timeoutMs, expire);
    const guard = this.#currentGuard();
    const poll: Poll = {
      parameters,
      guard,
      signal,
      owner: { namespace, name },
      nowMs: this.#clock.nowMs(),
      endpointsOf: (service) => this.#endpointsOf(service),
      share: (identity, open) => {
        stopped.throwIfAborted();
        return this.connections.share(
          user,
          [trigger.type.replace("-streams", ""), guard.settings, identity],
          open,
        );
      },
    };
    const expired = whenAborted(signal).then(() => Promise.reject(signal.reason as Error));
    // A read that is under way when polling stops must not keep the process waiting.
    stopped.addEventListener("abort", expire);
    try {
      return await Promise.race([expired, read(poll)]);
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      cancel();
      stopped.removeEventListener("abort", expire);
    }
  }

  #currentGuard(): HostGuard {
    const { triggers } = this.#settings();
    if (!sameJson(triggers, this.#guard.settings)) this.#guard = new HostGuard(triggers);
    return this.#guard;
  }

  async #endpointsOf({ namespace, name }: Required<ObjectRef>): Promise<string[]> {
    const { items } = await this.#client.list(ENDPOINT_SLICES, {
      namespace,
      labelSelector: `kubernetes.io/service-name=${name}`,
    });
    // A dual-stack Service lists each pod once for each family.
    const used = items.filter(({ endpoints }) => endpoints?.length);
    const family = used.map(({ addressType }) => addressType).sort()[0];
    const ready = used
      .filter(({ addressType }) => addressType === family)
      .flatMap(({ endpoints }) => endpoints ?? [])
      .filter(({ conditions }) => conditions?.ready !== false);
    return [...new Set(ready.flatMap(({ addresses }) => addresses.slice(0, 1)))];
  }
}
