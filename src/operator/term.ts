/** One term of leadership. It starts from the API server alone, and nothing of it outlives it. */
import { JOB_CONFIGS } from "../api/job-config.ts";
import { JOBS } from "../api/job.ts";
import { PODS } from "../api/kubernetes.ts";
import { JOB_UID_LABEL } from "../api/names.ts";
import { NOTIFIERS } from "../api/notifier.ts";
import {
  type Context,
  type Informers,
  relationsOf,
  type Telemetry,
} from "../controllers/context.ts";
import { type ClientOptions, KubeClient } from "../kube/client.ts";
import { sleep, whenAborted } from "../kube/clock.ts";
import { Events } from "../kube/events.ts";
import { Informer } from "../kube/informer.ts";
import { ObjectParser } from "../kube/object-parser.ts";
import { rateLimiterOf } from "../kube/rate-limiter.ts";
import type { Runtime } from "../kube/runtime.ts";
import { WorkQueue } from "../kube/work-queue.ts";
import { Workers } from "../kube/workers.ts";
import type { Send } from "../receivers/delivery.ts";
import type { Sender } from "../receivers/sender.ts";
import { type Drivers, TriggerReader } from "../triggers/reader.ts";
import type { SettingsSource } from "./settings-source.ts";
import { startControllers, type WiringOptions } from "./wiring.ts";

/** How long requests under way may take to finish once the term is ending. */
const DRAIN_MS = 5000;

export interface Observer extends Telemetry {
  apiResponded(method: string, status: number): void;
  reconciled(queue: string, seconds: number, error: unknown): void;
}

export interface TermOptions extends Required<Pick<ClientOptions, "transport" | "writeWindowMs">> {
  readonly runtime: Runtime;
  readonly settings: SettingsSource;
  readonly observer: Observer;
  readonly drivers?: Drivers;
  /** The code that reaches Notifiers' receivers. Default: the real ones. */
  readonly send?: Send;
  /** Unlimited if absent or 0. Renewals of the Lease do not count. */
  readonly maxWritesPerSecond?: number;
  /** Empty for all. */
  readonly namespaces: readonly string[];
}

export class Term {
  readonly informers: Informers;
  readonly queues: WorkQueue[] = [];
  readonly workers: Workers;
  readonly #options: TermOptions;
  readonly #cancel = new AbortController();
  readonly #client: KubeClient;
  #sender: Promise<Sender> | undefined;
  #ending = false;

  constructor(options: TermOptions) {
    const { runtime, transport, writeWindowMs, observer, namespaces, maxWritesPerSecond } = options;
    this.workers = new Workers(runtime.clock);
    const client = new KubeClient({
      transport,
      // A reconcile of many writes must not hold up the hand-over.
      writeWindowMs: () => (this.#ending ? 0 : writeWindowMs()),
      clock: runtime.clock,
      signal: this.#cancel.signal,
      parser: new ObjectParser(),
      rateLimiter: maxWritesPerSecond
        ? rateLimiterOf(runtime.clock, maxWritesPerSecond)
        : undefined,
      onResponse: (method, status) => observer.apiResponded(method, status),
      onWritten: (status, sentAtMs) => this.workers.written(status, sentAtMs),
    });
    const scopes = namespaces.length > 0 ? namespaces.map((namespace) => ({ namespace })) : [{}];
    const ownPods = scopes.map((scope) => ({ ...scope, labelSelector: JOB_UID_LABEL }));
    this.#options = options;
    this.#client = client;
    this.informers = {
      configs: new Informer(JOB_CONFIGS, scopes, client, runtime),
      jobs: new Informer(JOBS, scopes, client, runtime),
      pods: new Informer(PODS, ownPods, client, runtime),
      notifiers: new Informer(NOTIFIERS, scopes, client, runtime),
    };
  }

  /** Runs until `signal` aborts. Resolves to the monotonic time after which no write can land. */
  async run(signal: AbortSignal): Promise<number> {
    const { runtime, settings } = this.#options;
    const { configs, jobs, pods, notifiers } = this.informers;
    const following = Promise.all([
      ...[configs, jobs, pods].map((informer) => informer.run(this.#cancel.signal)),
      notifiers.run(this.#cancel.signal, { optional: true }),
    ]);
    await Promise.race([
      Promise.all([configs, jobs, pods, notifiers, settings].map(({ synced }) => synced)),
      whenAborted(signal),
    ]);
    const { workers } = this;
    const events = new Events(this.#client, workers, runtime);
    if (!signal.aborted) this.#startControllers(workers, events, signal);
    await whenAborted(signal);
    this.#ending = true;
    for (const queue of this.queues) queue.stop();
    events.stop();
    await Promise.race([workers.idle(), sleep(runtime.clock, DRAIN_MS, this.#cancel.signal)]);
    this.#cancel.abort();
    (await this.#sender)?.close();
    await Promise.all([workers.idle(), following]);
    return this.#client.settlesAtMs;
  }

  #startControllers(workers: Workers, events: Events, signal: AbortSignal): void {
    const { runtime, settings, observer, transport, drivers } = this.#options;
    const context: Context = {
      ...runtime,
      ...this.informers,
      ...relationsOf(this.informers),
      client: this.#client,
      events,
      telemetry: observer,
      settings: () => settings.current,
    };
    const queue: WiringOptions["queue"] = (name, priority, reconcile) => {
      const onDone = (seconds: number, error: unknown): void =>
        observer.reconciled(name, seconds, error);
      // Connections close when idle, and a tick should not wait for handshakes.
      const onApproach = (count: number): void =>
        transport.prepare?.(Math.min(count, workers.shareLimit));
      const hooks = priority === "tick" ? { onDone, onApproach } : { onDone };
      const made = new WorkQueue({ name, priority, reconcile, ...hooks }, workers, runtime);
      this.queues.push(made);
      return made;
    };
    const reader = new TriggerReader(this.#client, runtime.clock, context.settings, drivers);
    const onSettingsChange = (listener: () => void): void => settings.subscribe(listener, signal);
    const send: Send = async (delivery) => {
      this.#sender ??= import("../receivers/sender.ts").then(
        ({ Sender }) => new Sender(this.#client, runtime.clock, context.settings),
      );
      return (await this.#sender).send(delivery);
    };
    startControllers(
      { context, reader, send: this.#options.send ?? send, queue, onSettingsChange },
      signal,
    );
    runtime.log.info("scheduling");
  }
}
