/** Decides when this replica may act. */
import type { ObjectRef } from "../api/kubernetes.ts";
import { keyOf } from "../api/kubernetes.ts";
import { SHARED_LEASE_IDENTITY } from "../api/names.ts";
import { messageOf } from "../api/text.ts";
import { hasStatus } from "../kube/api-error.ts";
import { KubeClient } from "../kube/client.ts";
import { type Cancel, sleep } from "../kube/clock.ts";
import { type Claim, LeaseLock, type LeaseTerms } from "../kube/lease.ts";
import type { Runtime } from "../kube/runtime.ts";
import type { Transport } from "../kube/transport.ts";

const STANDBY_POLL_MS = 500;
const FURIKO_LEASE_SECONDS = 30;

export interface LeadershipOptions {
  readonly lease: LeaseTerms;
  /** Held as well, if its namespace exists, so that Tenpu and Furiko never act at once. */
  readonly furikoLease: Required<ObjectRef> | undefined;
  readonly transport: Transport;
  readonly runtime: Runtime;
}

/** Acts until `signal` aborts. Resolves to the monotonic time after which no write of it can land. */
export type Lead = (signal: AbortSignal, writeWindowMs: () => number) => Promise<number>;

export class Leadership {
  readonly #options: LeadershipOptions;
  readonly #own: LeaseLock;
  readonly #furiko: LeaseLock | undefined;
  /** The monotonic time before which no other candidate can take over. */
  #untilMs = -Infinity;
  #lastNote = "";

  constructor(options: LeadershipOptions) {
    const { lease, furikoLease, transport, runtime } = options;
    const { clock } = runtime;
    const client = new KubeClient({
      transport,
      clock,
      timeoutMs: (lease.durationSeconds * 1000) / 3,
    });
    const durationSeconds = Math.max(FURIKO_LEASE_SECONDS, lease.durationSeconds);
    this.#options = options;
    this.#own = new LeaseLock(lease, client, clock);
    this.#furiko =
      furikoLease &&
      new LeaseLock(
        { ref: furikoLease, identity: SHARED_LEASE_IDENTITY, durationSeconds },
        client,
        clock,
      );
  }

  /** Campaigns, leads, and campaigns again, until `signal` aborts. */
  async run(lead: Lead, signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#options.runtime;
    const stopped = (): boolean => signal.aborted;
    let settlesAtMs = -Infinity;
    while (!stopped()) {
      await this.#claim();
      if (this.#spareMs() > 0 && !stopped()) settlesAtMs = await this.#serve(lead, signal);
      // Our own next term, like another candidate's, must not begin while a write of the last can land.
      await sleep(clock, Math.max(STANDBY_POLL_MS, settlesAtMs - clock.monotonicMs()), signal);
    }
    if (settlesAtMs > clock.monotonicMs())
      log.warn("a write went unanswered, so the Lease is left to lapse");
    else
      await this.#own
        .release()
        .catch((error: unknown) => log.warn(`cannot release the Lease: ${messageOf(error)}`));
  }

  /** How much longer we may start writes. The last third of the Lease is left for them to land. */
  #spareMs(): number {
    const { lease, runtime } = this.#options;
    return this.#untilMs - (lease.durationSeconds * 1000) / 3 - runtime.clock.monotonicMs();
  }

  async #serve(lead: Lead, signal: AbortSignal): Promise<number> {
    const { lease, runtime } = this.#options;
    const { clock, log } = runtime;
    const [term, renewals] = [new AbortController(), new AbortController()];
    const end = (): void => term.abort();
    let lapsed = false;
    const hasLapsed = (): boolean => {
      if (!lapsed && this.#spareMs() <= 0) {
        lapsed = true;
        log.warn("the Lease could not be renewed; no longer scheduling");
        end();
      }
      return lapsed;
    };
    let cancel: Cancel = () => undefined;
    const watchDeadline = (): void => {
      if (!hasLapsed()) cancel = clock.after(this.#spareMs(), watchDeadline);
    };
    const renew = async (): Promise<void> => {
      for (;;) {
        await sleep(clock, (lease.durationSeconds * 1000) / 8, renewals.signal);
        if (renewals.signal.aborted || hasLapsed()) return;
        await this.#claim();
        hasLapsed();
      }
    };
    this.#note("info", "became the leader");
    signal.addEventListener("abort", end);
    watchDeadline();
    const renewing = renew();
    try {
      // Checked at each write, not only by the timer: a paused process may run a write first.
      return await lead(term.signal, () => (hasLapsed() ? 0 : this.#untilMs - clock.monotonicMs()));
    } finally {
      signal.removeEventListener("abort", end);
      cancel();
      renewals.abort();
      await renewing;
    }
  }

  async #claim(): Promise<void> {
    try {
      const own = await this.#own.claim();
      if (!own.held) this.#note("info", `standing by; the leader is ${own.holder || "changing"}`);
      const furiko = own.held ? await this.#claimFurikos() : own;
      this.#untilMs = own.held && furiko.held ? Math.min(own.untilMs, furiko.untilMs) : -Infinity;
    } catch (error) {
      this.#note("warn", `cannot claim the Lease: ${messageOf(error)}`);
    }
  }

  async #claimFurikos(): Promise<Claim> {
    const free: Claim = { held: true, untilMs: Infinity };
    if (!this.#furiko) return free;
    try {
      let claim = await this.#furiko.claim();
      // Another installation of Tenpu may have renewed it at the same moment.
      while (!claim.held && claim.holder === SHARED_LEASE_IDENTITY)
        claim = await this.#furiko.claim();
      const name = keyOf(this.#furiko.terms.ref);
      if (!claim.held)
        this.#note(
          "warn",
          `Furiko (${claim.holder}) holds the Lease ${name}; stop Furiko so that Tenpu can start, as tenpu migrate from-furiko does`,
        );
      return claim;
    } catch (error) {
      const noNamespace =
        hasStatus(error, 404) ||
        (hasStatus(error, 403) && error.message.includes("being terminated"));
      if (noNamespace) return free;
      throw error;
    }
  }

  /** Says a thing once, however often the polling finds it so. */
  #note(level: "info" | "warn", message: string): void {
    if (message !== this.#lastNote) this.#options.runtime.log[level](message);
    this.#lastNote = message;
  }
}
