/** What the controller asks of the code that talks to receivers. */
import type { Notification } from "../api/notification.ts";
import type { Notifier } from "../api/notifier.ts";

export interface Delivery {
  readonly notifier: Notifier;
  /** Oldest first. More than one only for slack, teams, email and alertmanager. */
  readonly notifications: readonly Notification[];
  /** Its cause may be an old credential, so Secrets are read afresh. */
  readonly lastFailed: boolean;
  /** Aborts when the term of leadership ends. */
  readonly signal: AbortSignal;
}

/** Each `message` reaches status and Events, so it holds no credential. */
export type Answer =
  | { readonly kind: "delivered"; readonly message: string }
  /** It may work later, perhaps once a Secret or the Notifier has been mended. */
  | { readonly kind: "retry"; readonly message: string; readonly afterMs?: number }
  /** The receiver will never take it. After `gone`, it wants nothing more at all. */
  | { readonly kind: "refused" | "gone"; readonly message: string };

/** Never rejects, and answers within its own deadline. */
export type Send = (delivery: Delivery) => Promise<Answer>;
