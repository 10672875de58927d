/** Reads triggers, each within its deadline. A type's code is loaded when it is first used. */
import { sameJson } from "../api/json.ts";
import type { Container } from "../api/kubernetes.ts";
import { type Trigger, TRIGGER_TYPES, type TriggerType } from "../api/scale.ts";
import type { Settings } from "../api/settings.ts";
import { messageOf, truncate } from "../api/text.ts";
import type { KubeClient } from "../kube/client.ts";
import { type Clock, whenAborted } from "../kube/clock.ts";
import { Connections } from "../outbound/connections.ts";
import { HostGuard } from "../outbound/host-guard.ts";
import { TenantSecrets } from "../outbound/secrets.ts";
import type { TriggerDefinition } from "./definition.ts";
import { DEFINITIONS } from "./definitions.ts";
import type { Driver, Poll, Reading } from "./driver.ts";
import type { Parameters } from "./parameters.ts";
import { resolveParameters } from "./resolve.ts";
import { endpointsOf } from "./service-endpoints.ts";

export type Drivers = Record<TriggerType, TriggerDefinition["load"]>;

export const DRIVERS = Object.fromEntries(
  TRIGGER_TYPES.map((type) => [type, DEFINITIONS[type].load]),
) as Drivers;

export type Outcome = Reading | { readonly error: string };

export interface Request {
  readonly trigger: Trigger;
  /** Those of the JobConfig. */
  readonly namespace: string;
  readonly name: string;
  /** Whose environment `…FromEnv` keys read. */
  readonly container: Container | undefined;
  readonly lastReadFailed: boolean;
  /** Holds a connection until it is released. */
  readonly user: string;
  /** Aborts when the trigger is no longer polled. */
  readonly signal: AbortSignal;
}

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
  readonly #secrets: TenantSecrets;
  #guard: HostGuard;

  constructor(client: KubeClient, clock: Clock, settings: () => Settings, drivers = DRIVERS) {
    this.#client = client;
    this.#clock = clock;
    this.#settings = settings;
    this.#drivers = drivers;
    this.#secrets = new TenantSecrets(client, clock, "scaling.enabled");
    this.#guard = new HostGuard(settings().triggers);
  }

  /** Never rejects. */
  async read(request: Request): Promise<Outcome> {
    let parameters: Parameters | undefined;
    try {
      const { trigger, namespace, container, lastReadFailed } = request;
      const data = this.#secrets.inNamespace(namespace, { fresh: lastReadFailed });
      parameters = await resolveParameters(trigger, data, container);
      const { read } = await this.#drivers[trigger.type]();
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
      endpointsOf: (service) => endpointsOf(this.#client, service),
      share: (identity, open) => {
        stopped.throwIfAborted();
        return this.connections.share(
          user,
          [DEFINITIONS[trigger.type].connectionGroup ?? trigger.type, guard.settings, identity],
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
}
