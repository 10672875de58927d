/** Makes deliveries, each within its deadline. A type's code is loaded when it is first used. */
import type { Settings } from "../api/settings.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Clock } from "../kube/clock.ts";
import { withDeadline } from "../outbound/deadline.ts";
import { currentGuard, type HostGuard } from "../outbound/host-guard.ts";
import { describeFailure } from "../outbound/redaction.ts";
import { TenantSecrets } from "../outbound/secrets.ts";
import type { Parameters } from "../triggers/parameters.ts";
import { resolveParameters } from "../triggers/resolve.ts";
import { parameterFieldsOf, RECEIVERS } from "./definitions.ts";
import type { Answer, Delivery } from "./delivery.ts";
import { HttpClients } from "./http-clients.ts";

export class Sender {
  readonly #clock: Clock;
  readonly #secrets: TenantSecrets;
  readonly #guard: () => HostGuard;
  readonly #clients = new HttpClients();

  constructor(client: KubeClient, clock: Clock, settings: () => Settings) {
    this.#clock = clock;
    this.#secrets = new TenantSecrets(client, clock, "notifications.enabled");
    this.#guard = currentGuard(settings);
  }

  /** Never rejects. */
  async send({ notifier, notifications, lastFailed, signal }: Delivery): Promise<Answer> {
    const [first, ...rest] = notifications;
    if (!first) return { kind: "delivered", message: "there was nothing to send" };
    let parameters: Parameters | undefined;
    try {
      const definition = RECEIVERS[notifier.spec.type];
      if (!definition) throw new Error(`this operator cannot send to ${notifier.spec.type}`);
      const data = this.#secrets.inNamespace(notifier.metadata.namespace ?? "", {
        fresh: lastFailed,
      });
      parameters = await resolveParameters(definition, parameterFieldsOf(notifier.spec), data);
      const { send } = await definition.load();
      const attempt = {
        notifier,
        notifications: [first, ...rest] as const,
        parameters,
        nowMs: this.#clock.nowMs(),
        guard: this.#guard(),
        clients: this.#clients,
      };
      return await withDeadline(this.#clock, parameters.timeoutMs, signal, (deadline) =>
        send({ ...attempt, signal: deadline }),
      );
    } catch (error) {
      return { kind: "retry", message: describeFailure(error, parameters) };
    }
  }

  /** Closes the connections that are kept between deliveries. */
  close(): void {
    this.#clients.closeAll();
  }
}
