// The real operator and the embedded API server's store, joined by a network that can misbehave.
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { LEASES, PODS } from "../../src/api/kubernetes.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import type { ApiRequest } from "../../src/kube/transport.ts";
import { findKind } from "../../src/local/api/catalog.ts";
import { Registry } from "../../src/local/api/registry.ts";
import { Router } from "../../src/local/api/router.ts";
import { Store } from "../../src/local/api/store.ts";
import { Operator } from "../../src/operator/operator.ts";
import type { Answer, Delivery } from "../../src/receivers/delivery.ts";
import * as cron from "../../src/triggers/cron/read.ts";
import type { Poll } from "../../src/triggers/driver.ts";
import { DRIVERS } from "../../src/triggers/reader.ts";
import { type Random, seeded } from "../support/random.ts";
import type { Entry, Received, Work } from "./checker/history.ts";
import { runKubelet } from "./kubelet.ts";
import { type Fate, transportOver } from "./network.ts";
import { ProcessClock, VirtualTime } from "./virtual-time.ts";

export const LEASE = { namespace: "tenpu-system", name: "tenpu" };
export const FURIKO_LEASE = { namespace: "furiko-system", name: "execution-controller" };
const SETTINGS = { namespace: "furiko-system", name: "execution-dynamic-config" };

export interface Replica {
  name: string;
  clock: ProcessClock;
  operator: Operator;
  /** As SIGTERM. */
  stop: () => void;
  /** As SIGKILL. */
  crash: () => void;
}

export class World {
  readonly time: VirtualTime;
  readonly random: Random;
  readonly store = new Store();
  readonly registry: Registry;
  readonly history: Entry[] = [];
  /** By UID: what each pod really did. */
  readonly work = new Map<string, Work>();
  /** Faults and log lines, for the trace. */
  readonly notes: { atMs: number; text: string }[] = [];
  /** The operator's writes, Leases apart, whether or not they changed anything. */
  readonly writes: { atMs: number; method: string; path: string }[] = [];
  /** Exceptions that a reconcile did not expect. */
  readonly bugs: unknown[] = [];
  replicas: Replica[] = [];
  /** Whether users' writes pass through the webhook. */
  webhook = true;
  fateOf: (request: ApiRequest, replica: Replica) => Fate | undefined = () => undefined;
  watchLagMs: (path: string, replica: Replica) => number = () => 1;
  /** What a `redis` trigger reads, by its list's name. */
  backlogs: Record<string, number | "error" | "hang"> = {};
  readonly polls: { atMs: number; parameters: Record<string, string> }[] = [];
  /** What a receiver does, unless it accepts. "unanswered": it gets them, but its answer is lost. */
  receive: (notifications: readonly Received[]) => Answer | "hang" | "unanswered" | undefined =
    () => undefined;
  /** Every request to a receiver, and what reached one. */
  readonly deliveries: { atMs: number }[] = [];
  readonly received: Received[] = [];
  #router: Router;
  #actor = "user";
  #started = 0;

  constructor(seed: number, startMs: number) {
    this.time = new VirtualTime(startMs);
    this.random = seeded(seed);
    this.registry = new Registry(this.store, { clock: this.time, random: this.random.next });
    this.#router = new Router(this.registry, this.time);
    this.store.subscribe(({ plural, type, object }) => {
      this.history.push({ atMs: this.time.nowMs(), actor: this.#actor, plural, type, object });
      if (type !== "DELETED" || plural !== "jobconfigs") return;
      // The second pass is for a Job whose create was under way.
      for (const delayMs of [300, 40_000])
        this.time.after(delayMs, () => this.as("collector", () => this.registry.collectGarbage()));
    });
    runKubelet(this);
  }

  as<T>(actor: string, act: () => T): T {
    this.#actor = actor;
    try {
      return act();
    } finally {
      this.#actor = "user";
    }
  }

  note(text: string) {
    this.notes.push({ atMs: this.time.nowMs(), text });
  }

  advance(seconds: number) {
    return this.time.advance(seconds * 1000);
  }

  start(
    options: { observer?: any; furikoLease?: typeof LEASE; namespaces?: string[] } = {},
  ): Replica {
    const name = `operator-${++this.#started}`;
    const clock = new ProcessClock(this.time);
    const say = (...parts: any[]) => this.note(`${name}: ${parts[0].key ?? ""} ${parts.at(-1)}`);
    const error = (...parts: any[]) =>
      parts[0].err ? this.bugs.push(parts[0].err) : say(...parts);
    const log: any = { debug() {}, info: say, warn: say, error };
    const transport = transportOver(
      {
        time: this.time,
        latencyMs: () => this.random.between(1, 6),
        watchLagMs: (path) => this.watchLagMs(path, replica),
        fateOf: (request) => {
          const { method, path } = request;
          if (method !== "GET" && !path.includes("/leases/"))
            this.writes.push({ atMs: this.time.nowMs(), method, path });
          return this.fateOf(request, replica) ?? {};
        },
        handle: (request) => this.as(name, () => this.#router.handle(request)),
      },
      clock,
    );
    const operator = new Operator({
      runtime: { clock, log, random: this.random.next },
      transport,
      lease: { ref: LEASE, identity: name, durationSeconds: 15 },
      furikoLease: undefined,
      namespaces: [],
      settingsSources: [SETTINGS],
      drivers: {
        ...DRIVERS,
        cron: async () => cron,
        redis: async () => ({ read: (poll) => this.#read(poll, clock) }),
      },
      send: (delivery) => this.#send(delivery, clock),
      observer: new Proxy({}, { get: () => () => {} }),
      ...options,
    });
    const stopping = new AbortController();
    const crash = () => {
      clock.dead = true;
      this.replicas = this.replicas.filter((each) => each !== replica);
    };
    const replica: Replica = {
      name,
      clock,
      operator,
      crash,
      stop: () => clock.after(0, () => stopping.abort()),
    };
    this.replicas.push(replica);
    operator.run(stopping.signal).then(crash, (failure) => this.bugs.push(failure));
    return replica;
  }

  async #read({ parameters }: Poll, clock: ProcessClock) {
    this.polls.push({ atMs: this.time.nowMs(), parameters: Object.fromEntries(parameters.all) });
    const value = this.backlogs[parameters.text("listName")] ?? 0;
    await new Promise<void>(
      (resolve) => value === "hang" || clock.after(this.random.between(1, 40), resolve),
    );
    if (typeof value !== "number") throw new Error(`refused with ${parameters.text("password")}`);
    return { value, target: parameters.number("listLength"), active: value > 0 };
  }

  async #send({ notifier, notifications }: Delivery, clock: ProcessClock): Promise<Answer> {
    const wait = (ms: number) => new Promise<void>((resolve) => clock.after(ms, resolve));
    const sent = notifications.map((each) => ({ ...each, notifier: notifier.metadata.name }));
    await wait(this.random.between(1, 20));
    const outcome = this.receive(sent);
    this.deliveries.push({ atMs: this.time.nowMs() });
    if (outcome === undefined || outcome === "unanswered") this.received.push(...sent);
    await wait(typeof outcome === "string" ? 15_000 : this.random.between(1, 20));
    if (typeof outcome === "string") return { kind: "retry", message: "no answer" };
    return outcome ?? { kind: "delivered", message: "ok" };
  }

  get leader(): Replica | undefined {
    const holder = this.store.get(LEASES, LEASE)?.spec?.holderIdentity;
    return this.replicas.find(({ name }) => name === holder);
  }

  /** A user's request. It returns the object, or the Status of a refusal. */
  request(
    method: string,
    { apiVersion, kind, metadata }: any,
    body: object,
    subresource = "",
  ): any {
    const root = apiVersion === "v1" ? "/api/v1" : `/apis/${apiVersion}`;
    const collection = `${root}/namespaces/${metadata.namespace}/${findKind(apiVersion, kind)!.plural}`;
    const path = method === "POST" ? collection : `${collection}/${metadata.name}${subresource}`;
    const webhook = this.webhook
      ? (this.replicas[0]?.operator.settings.current ?? DEFAULT_SETTINGS)
      : undefined;
    return JSON.parse(
      this.#router.handle({ method, path, webhook, body: JSON.stringify(body) }).body as string,
    );
  }

  create = (object: any) => this.request("POST", object, object);
  patch = (object: any, patch: object) => this.request("PATCH", object, patch);
  setStatus = (object: any, status: object) => this.request("PATCH", object, { status }, "/status");
  delete = (object: any, options = {}) => this.request("DELETE", object, options);

  configs = (): any[] => this.store.list(JOB_CONFIGS);
  jobs = (): any[] => this.store.list(JOBS);
  pods = (): any[] => this.store.list(PODS);
  config = (name: string, namespace = "default"): any =>
    this.store.get(JOB_CONFIGS, { namespace, name });
  job = (name: string, namespace = "default"): any => this.store.get(JOBS, { namespace, name });
  pod = (name: string, namespace = "default"): any => this.store.get(PODS, { namespace, name });

  /** Every object of a resource that was ever created, as it was then. */
  created(plural: string): any[] {
    return this.history
      .filter((entry) => entry.plural === plural && entry.type === "ADDED")
      .map(({ object }) => object);
  }
}
