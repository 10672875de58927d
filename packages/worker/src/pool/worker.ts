/** One worker's life: it stands by, claims work for a while, finishes it, and ends by itself. */
import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { hostname } from "node:os";
import type { ConnectionPool } from "../connection/pool.ts";
import { type Database, openPool } from "../database.ts";
import { isTransient, messageOf } from "../errors.ts";
import { numbersOf, optionalNumberOf, stoppable } from "../options.ts";
import { pause, retryTransient } from "../retry.ts";
import type { WorkHandler } from "./attempt.ts";
import { beginWithIdleLimit, coordinate, type Policy, resign } from "./coordinator.ts";
import { HeldWork } from "./held-work.ts";
import { register, retireUnlessLast, touch, type WorkerState } from "./lifecycle.ts";
import { listen } from "./listener.ts";
import { applyMigrations } from "./migrations.ts";
import { claim, heldBy, nextDueInMs } from "./queue.ts";
import { DEFAULT_POOL } from "./selection.ts";
import { Wakeup } from "./wakeup.ts";

const DEFAULTS = {
  capacity: 5,
  minActive: 2,
  activeSeconds: 1800,
  graceSeconds: 15,
  intervalSeconds: 5,
  deadAfterSeconds: 60,
  retryDelaySeconds: 5,
  keepDays: 7,
};
/** How long the last active worker waits for a successor, which the maximum may rule out. */
const MAX_OVERTIME_MS = 300_000;
const CONNECT_MS = 60_000;

export interface WorkerOptions<Payload> {
  readonly database: Database;
  readonly handle: WorkHandler<Payload>;
  /** Pools share the tables and nothing else. Default: "default". */
  readonly pool?: string;
  /** Work that one worker holds at once. Default: 5. */
  readonly capacity?: number;
  /** Default: 2. */
  readonly minActive?: number;
  /** Count queued work as if it ran, so that a burst scales in one step. Default: false. */
  readonly countQueued?: boolean;
  /** How long it claims work. Default: 1,800. */
  readonly activeSeconds?: number;
  /** How long it stays TERMINATING; longer than `intervalSeconds` and the trigger's poll together. Default: 15. */
  readonly graceSeconds?: number;
  /** Between heartbeats, and between the coordinator's rounds. Default: 5. */
  readonly intervalSeconds?: number;
  /** Without a heartbeat, until its work is requeued. Default: 60. */
  readonly deadAfterSeconds?: number;
  /** After a handler's first failure; it doubles with each. Default: 5. */
  readonly retryDelaySeconds?: number;
  /** For an attempt whose work has no `timeoutSeconds` of its own. Default: no limit. */
  readonly timeoutSeconds?: number;
  /** Until work that is done or cancelled, and workers that have ended, are deleted. Default: 7. */
  readonly keepDays?: number;
  /** Retires it early. Default: SIGTERM and SIGINT. */
  readonly signal?: AbortSignal;
  /** Default: standard error. */
  readonly log?: (message: string) => void;
}

class Worker<Payload> {
  readonly #id = randomUUID();
  readonly #options: WorkerOptions<Payload>;
  readonly #policy: Policy & typeof DEFAULTS;
  /** Apart from the handlers' connections, so that a heartbeat never waits for one. */
  readonly #own: ConnectionPool;
  readonly #results: ConnectionPool;
  readonly #held: HeldWork<Payload>;
  readonly #lost = new AbortController();
  readonly #log: (message: string) => void;
  readonly #claims = new Wakeup();
  readonly #heartbeats = new Wakeup();
  /** A claim went unanswered, and may have taken work. */
  #claimUnconfirmed = false;

  constructor(options: WorkerOptions<Payload>) {
    this.#options = options;
    this.#policy = {
      ...numbersOf(options, DEFAULTS),
      pool: options.pool ?? DEFAULT_POOL,
      countQueued: options.countQueued ?? false,
    };
    const { deadAfterSeconds, intervalSeconds, capacity } = this.#policy;
    if (typeof options.handle !== "function")
      throw new TypeError("handle is required; give a function that takes a piece of work");
    if (deadAfterSeconds < 3 * intervalSeconds)
      throw new TypeError(
        "deadAfterSeconds must be at least three times intervalSeconds; raise it",
      );
    // A connection that has gone silent is replaced while there is still time for a heartbeat.
    this.#own = openPool(options.database, 2, {
      query_timeout: Math.max(1000, (deadAfterSeconds * 1000) / 3),
    });
    this.#results = openPool(options.database, Math.min(capacity, 10));
    this.#log = options.log ?? ((message) => void process.stderr.write(`worker: ${message}\n`));
    setMaxListeners(0, this.#lost.signal);
    const forAttempts = {
      database: this.#results,
      begin: beginWithIdleLimit(this.#policy),
      handle: options.handle,
      lost: this.#lost.signal,
      retryDelaySeconds: this.#policy.retryDelaySeconds,
      timeoutSeconds: optionalNumberOf(options, "timeoutSeconds"),
      log: this.#log,
    };
    this.#held = new HeldWork(forAttempts, this.#claims.wake);
  }

  async run(stop: AbortSignal): Promise<void> {
    const [{ pool, graceSeconds }, over] = [this.#policy, new AbortController()];
    const background: Promise<void>[] = [];
    const listeners = new Map([
      [pool, this.#claims.wake],
      [this.#id, this.#heartbeats.wake],
    ]);
    const migrate = (): Promise<void> =>
      applyMigrations(this.#results, { signal: stop, log: this.#log });
    stop.addEventListener("abort", this.#claims.wake);
    over.signal.addEventListener("abort", this.#heartbeats.wake);
    try {
      await retryTransient(migrate, CONNECT_MS, stop);
      await retryTransient(() => register(this.#own, this.#id, pool, hostname()), CONNECT_MS, stop);
      await this.#become("ACTIVE");
      background.push(
        this.#beat(over.signal),
        listen(this.#options.database, listeners, over.signal),
      );
      await this.#serve(stop);
      await this.#become("RETIRED");
      while (this.#claimUnconfirmed)
        await retryTransient(() => this.#recover(), Infinity, this.#lost.signal);
      await this.#held.allEnded();
      await this.#become("TERMINATING");
      await pause(graceSeconds * 1000, stop);
      over.abort();
      await Promise.all(background);
      await this.#become("TERMINATED");
      await resign(this.#own, pool, this.#id).catch(() => undefined);
    } catch (error) {
      this.#lost.abort(error);
      throw error;
    } finally {
      over.abort();
      stop.removeEventListener("abort", this.#claims.wake);
      await Promise.all(background);
      this.#own.close();
      this.#results.close();
    }
  }

  #declaredDead(): void {
    this.#lost.abort(
      new Error(
        "this worker missed its heartbeats and was declared dead; its work has been requeued",
      ),
    );
    this.#claims.wake();
  }

  async #become(state: WorkerState): Promise<void> {
    this.#lost.signal.throwIfAborted();
    const alive = await retryTransient(
      () => touch(this.#own, this.#id, state),
      Infinity,
      this.#lost.signal,
    );
    if (!alive && state !== "TERMINATED") this.#declaredDead();
    this.#lost.signal.throwIfAborted();
    this.#log(state);
  }

  /** Each turn also looks for cancelled work, since a pooler passes on no notices. */
  async #beat(over: AbortSignal): Promise<void> {
    const intervalMs = this.#policy.intervalSeconds * 1000;
    // A new worker counts for one interval, or those that last for one heartbeat would add nothing.
    let [connectedSinceMs, lastMs] = [performance.now() - intervalMs, performance.now()];
    while (!over.aborted) {
      const [woken, nextMs] = [this.#heartbeats.nextTurn(), performance.now() + intervalMs];
      try {
        if (!(await touch(this.#own, this.#id))) {
          this.#declaredDead();
          return;
        }
        if (performance.now() - lastMs > 2.5 * intervalMs) connectedSinceMs = performance.now();
        lastMs = performance.now();
        const connectedSeconds = (lastMs - connectedSinceMs) / 1000;
        await this.#held.abortTaken(this.#own);
        await coordinate(this.#own, this.#id, this.#policy, connectedSeconds);
      } catch (error) {
        this.#log(`cannot reach the database: ${messageOf(error)}`);
      }
      await pause(Math.max(0, nextMs - performance.now()), woken);
    }
  }

  /** Claims work until its time is up, or it is told to stop. */
  async #serve(stop: AbortSignal): Promise<void> {
    const { activeSeconds, intervalSeconds, minActive } = this.#policy;
    const retireMs = performance.now() + activeSeconds * 1000;
    const lastMs = retireMs + (minActive > 1 ? Math.min(MAX_OVERTIME_MS, activeSeconds * 1000) : 0);
    while (!stop.aborted && !this.#lost.signal.aborted && performance.now() < lastMs) {
      const woken = this.#claims.nextTurn();
      let waitMs = intervalSeconds * 1000;
      try {
        if (
          performance.now() >= retireMs &&
          (await retireUnlessLast(this.#own, this.#id, this.#policy))
        )
          return;
        waitMs = Math.min(waitMs, await this.#fill());
      } catch (error) {
        if (!isTransient(error)) this.#log(`cannot claim work: ${messageOf(error)}`);
      }
      const untilRetiring = retireMs - performance.now();
      await pause(Math.ceil(untilRetiring > 0 ? Math.min(waitMs, untilRetiring) : waitMs), woken);
    }
  }

  /** Resolves to the time until more work falls due. */
  async #fill(): Promise<number> {
    const { pool, capacity } = this.#policy;
    if (this.#claimUnconfirmed) await this.#recover();
    if (this.#held.size >= capacity) return Infinity;
    this.#claimUnconfirmed = true;
    const attempts = await claim(this.#own, pool, this.#id, capacity - this.#held.size);
    this.#claimUnconfirmed = false;
    for (const attempt of attempts) this.#held.start(attempt);
    return this.#held.size < capacity ? nextDueInMs(this.#own, pool) : Infinity;
  }

  async #recover(): Promise<void> {
    // Taken first: work that ends during the read would otherwise look new.
    const known = this.#held.attempts;
    // This waits for the lock of a claim that is still under way.
    await touch(this.#own, this.#id);
    for (const attempt of await heldBy(this.#own, this.#policy.pool, this.#id))
      if (!known.some(({ id, attempts }) => id === attempt.id && attempts === attempt.attempts))
        this.#held.start(attempt);
    this.#claimUnconfirmed = false;
  }
}

/** Runs one worker to its end. Rejects if it is declared dead, after aborting its work's signal. */
export async function runWorker<Payload = unknown>(options: WorkerOptions<Payload>): Promise<void> {
  const worker = new Worker(options);
  await stoppable(options.signal, (signal) => worker.run(signal));
}
