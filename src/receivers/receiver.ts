/** What the file of each type of Notifier implements. */
import type { Notification } from "../api/notification.ts";
import type { Notifier } from "../api/notifier.ts";
import type { Clock } from "../kube/clock.ts";
import type { HostGuard } from "../outbound/host-guard.ts";
import type { Parameters } from "../triggers/parameters.ts";
import type { Answer } from "./delivery.ts";
import type { HttpClients } from "./http-clients.ts";

/** One try at a delivery. */
export interface Attempt {
  readonly notifier: Notifier;
  readonly notifications: readonly [Notification, ...Notification[]];
  readonly parameters: Parameters;
  readonly clock: Clock;
  readonly nowMs: number;
  /** Aborts at the deadline. */
  readonly signal: AbortSignal;
  /** Every host must be resolved through it. */
  readonly guard: HostGuard;
  readonly clients: HttpClients;
}

/** A rejection counts as `retry`. */
export type Receiver = (attempt: Attempt) => Promise<Answer>;
