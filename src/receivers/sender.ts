/** Makes deliveries, each within its deadline. A type's code is loaded when it is first used. */
import { isDeepStrictEqual } from "node:util";
import type { Notifier } from "../api/notifier.ts";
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
      parameters = await this.#parametersOf(notifier, lastFailed);
      const { send } = await RECEIVERS[notifier.spec.type].load();
      const attempt = {
        notifier,
        notifications: [first, ...rest] as const,
        parameters,
        clock: this.#clock,
        nowMs: this.#clock.nowMs(),
        guard: this.#guard(),
        clients: this.#clients,
      };
      const answer = await withDeadline(this.#clock, parameters.timeoutMs, signal, (deadline) =>
        send({ ...attempt, signal: deadline }),
      );
      if (answer.kind === "delivered" || answer.kind === "retry") return answer;
      // A refusal is final, so it must not be that of a credential which has just been replaced.
      const current = await this.#parametersOf(notifier, true);
      return isDeepStrictEqual(current.all, parameters.all) ? answer : { ...answer, kind: "retry" };
    } catch (error) {
      return { kind: "retry", message: describeFailure(error, parameters) };
    }
  }

  /** Closes the connections that are kept between deliveries. */
  close(): void {
    this.#clients.closeAll();
  }

  #parametersOf({ metadata, spec }: Notifier, fresh: boolean): Promise<Parameters> {
    const data = this.#secrets.inNamespace(metadata.namespace ?? "", { fresh });
    return resolveParameters(RECEIVERS[spec.type], parameterFieldsOf(spec), data);
  }
}
