import { type Lease, LEASES, type ObjectRef } from "../api/kubernetes.ts";
import { hasStatus } from "./api-error.ts";
import type { KubeClient } from "./client.ts";
import type { Clock } from "./clock.ts";

export interface LeaseTerms {
  readonly ref: Required<ObjectRef>;
  readonly identity: string;
  readonly durationSeconds: number;
  /** Set on the Lease at each write. */
  readonly labels?: Readonly<Record<string, string>>;
}

/** `untilMs` is the monotonic time before which no other candidate will take the Lease. */
export type Claim =
  | { readonly held: true; readonly untilMs: number }
  | { readonly held: false; readonly holder: string };

/** The API server insists on six digits of fraction. */
function microTime(ms: number): string {
  return new Date(ms).toISOString().replace("Z", "000Z");
}

/**
 * One Lease. Another candidate's claim has lapsed when the Lease has not changed for its duration by our own
 * monotonic clock, so the times written in it, and differences between clocks, play no part.
 */
export class LeaseLock {
  readonly terms: LeaseTerms;
  readonly #client: KubeClient;
  readonly #clock: Clock;
  #seen: { lease: Lease; sinceMs: number; deleted?: true } | undefined;

  constructor(terms: LeaseTerms, client: KubeClient, clock: Clock) {
    this.terms = terms;
    this.#client = client;
    this.#clock = clock;
  }

  /** Takes or renews the Lease, if it may. */
  async claim(): Promise<Claim> {
    const mine = this.#seen?.lease.spec?.holderIdentity === this.terms.identity;
    const renewed = mine ? await this.#write(this.#seen?.lease) : undefined;
    if (renewed) return renewed;
    const lease = await this.#client.get(LEASES, this.terms.ref);
    if (lease) this.#observe(lease);
    else if (this.#seen && !this.#seen.deleted) {
      this.#seen = { lease: this.#seen.lease, sinceMs: this.#clock.monotonicMs(), deleted: true };
    }
    // A Lease that somebody deleted still binds us for as long as its holder may be writing.
    const { holderIdentity: holder = "", leaseDurationSeconds = 0 } = this.#seen?.lease.spec ?? {};
    const ageMs = this.#clock.monotonicMs() - (this.#seen?.sinceMs ?? 0);
    const open =
      holder === "" || holder === this.terms.identity || ageMs >= leaseDurationSeconds * 1000;
    return (open ? await this.#write(lease) : undefined) ?? { held: false, holder };
  }

  /** Lets another candidate in at once. Call it only when none of our writes can still land. */
  async release(): Promise<void> {
    const lease = await this.#client.get(LEASES, this.terms.ref);
    if (lease?.spec?.holderIdentity !== this.terms.identity) return;
    const spec = { ...lease.spec, holderIdentity: "", leaseDurationSeconds: 1 };
    this.#observe(await this.#client.replace(LEASES, { ...lease, spec }));
  }

  #observe(lease: Lease): void {
    if (lease.metadata.resourceVersion === this.#seen?.lease.metadata.resourceVersion) return;
    this.#seen = { lease, sinceMs: this.#clock.monotonicMs() };
  }

  /** Resolves to undefined if somebody else wrote or deleted it first. */
  async #write(stored: Lease | undefined): Promise<Claim | undefined> {
    const { ref, identity, durationSeconds, labels } = this.terms;
    const { holderIdentity, acquireTime, leaseTransitions = -1 } = stored?.spec ?? {};
    const renewTime = microTime(this.#clock.nowMs());
    const taking = holderIdentity !== identity;
    const spec = {
      holderIdentity: identity,
      leaseDurationSeconds: durationSeconds,
      acquireTime: taking ? renewTime : acquireTime,
      renewTime,
      leaseTransitions: Math.max(0, leaseTransitions + (taking ? 1 : 0)),
    };
    // Counted from before the request: another candidate's wait starts only after the write has landed.
    const untilMs = this.#clock.monotonicMs() + durationSeconds * 1000;
    const { apiVersion, kind } = LEASES;
    try {
      // A PUT creates a missing Lease, and unlike a POST it can be authorized for one name alone.
      // The made-up version keeps it from overwriting one that another candidate has just created.
      const known = stored?.metadata ?? { ...ref, resourceVersion: "1" };
      const metadata = labels
        ? { ...known, labels: { ...stored?.metadata.labels, ...labels } }
        : known;
      this.#observe(await this.#client.replace(LEASES, { apiVersion, kind, metadata, spec }));
      return { held: true, untilMs };
    } catch (error) {
      if (hasStatus(error, 409) || (stored && hasStatus(error, 404))) return undefined;
      throw error;
    }
  }
}
