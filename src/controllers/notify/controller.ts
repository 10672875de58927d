/**
 * Tells Notifiers what happens to the JobConfigs that they select. A notification is stored in the
 * JobConfig's status, in the same write as its cause, and is sent only from there.
 */
import PQueue from "p-queue";
import { summarize } from "../../admission/findings.ts";
import { checkNotifier } from "../../admission/notifier.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Cause } from "../../api/job-status.ts";
import { sameJson } from "../../api/json.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { selects } from "../../api/label-selector.ts";
import { LIMITS } from "../../api/limits.ts";
import type { NotifierRecord } from "../../api/notification.ts";
import { type Notifier, NOTIFIERS, type NotifierStatus } from "../../api/notifier.ts";
import { plural } from "../../api/text.ts";
import { formatTime } from "../../api/time.ts";
import type { Change } from "../../kube/cache.ts";
import type { WorkQueue } from "../../kube/work-queue.ts";
import type { Send } from "../../receivers/delivery.ts";
import type { Context } from "../context.ts";
import { Backlog, type Item } from "./backlog.ts";
import { changesOf, type StatusChange } from "./changes.ts";
import { Dispatcher } from "./dispatcher.ts";
import { planRecord } from "./plan.ts";

/** One write of a Notifier's status covers the deliveries of this long. */
const COALESCE_MS = 1000;
/** For one JobConfig: with one Notifier, and with all together, so that its status stays small. */
const [MAX_BACKLOG, MAX_TOTAL_BACKLOG] = [100, 1000];
/** Requests under way for one namespace. */
const CONCURRENCY = 16;

const TOO_MANY: Cause = {
  reason: "TooManyNotifiers",
  message: `the namespace has over ${LIMITS.notifiers.max} Notifiers, and this is among the newest; delete some`,
};

interface State {
  readonly dispatcher: Dispatcher;
  problem: Cause | undefined;
  /** It outlasts the JobConfigs whose records it has counted. */
  dropped: number;
}

interface Parts {
  readonly send: Send;
  /** Hears that `reportOn` has something new to say of a JobConfig. */
  readonly onReport: (key: string) => void;
  /** Sending ends when it aborts. */
  readonly signal: AbortSignal;
}

export class NotifyController {
  readonly #context: Context;
  readonly #queue: WorkQueue;
  readonly #parts: Parts;
  /** Both by the Notifier's UID. The cache of JobConfigs may know of a Notifier first. */
  readonly #backlogs = new Map<string, Backlog>();
  readonly #states = new Map<string, State>();
  /** By namespace: its Notifiers, oldest first, and the bound on their requests. */
  readonly #namespaces = new Map<string, { notifiers: Notifier[]; requests: PQueue }>();

  constructor(context: Context, queue: WorkQueue, parts: Parts) {
    this.#context = context;
    this.#queue = queue;
    this.#parts = parts;
  }

  stop(): void {
    for (const { dispatcher } of this.#states.values()) dispatcher.stop();
  }

  onNotifier({ object, before, gone }: Change<Notifier>): void {
    const { uid, namespace = "", generation } = object.metadata;
    if (this.#parts.signal.aborted) return;
    if (gone) {
      this.#states.get(uid)?.dispatcher.stop();
      for (const each of [this.#states, this.#backlogs]) each.delete(uid);
    }
    const age = ({ metadata }: Notifier): string => metadata.creationTimestamp + metadata.name;
    const notifiers = this.#context
      .notifiersIn(namespace)
      .sort((a, b) => (age(a) < age(b) ? -1 : 1));
    const requests =
      this.#namespaces.get(namespace)?.requests ?? new PQueue({ concurrency: CONCURRENCY });
    if (notifiers.length === 0) this.#namespaces.delete(namespace);
    else
      this.#namespaces.set(namespace, {
        notifiers: notifiers.slice(0, LIMITS.notifiers.max),
        requests,
      });
    for (const [i, each] of notifiers.entries()) {
      const tooMany = i >= LIMITS.notifiers.max;
      if (
        each === object ||
        tooMany !== (this.#states.get(each.metadata.uid)?.problem === TOO_MANY)
      )
        this.#follow(each, tooMany, requests);
    }
    if (!gone && generation === before?.metadata.generation) return;
    for (const { metadata } of this.#context.configsIn(namespace))
      this.#parts.onReport(keyOf(metadata));
  }

  onJobConfig({ object: { metadata, status }, before, gone }: Change<JobConfig>): void {
    const [records = [], earlier = []] = [status?.notifications, before?.status?.notifications];
    for (const { uid, notifier: name } of [
      ...records,
      ...earlier.filter((old) => !records.some(({ uid }) => uid === old.uid)),
    ]) {
      const [record, old] = [records, earlier].map((list) => list.find((each) => each.uid === uid));
      (record ? this.#backlogOf(uid) : this.#backlogs.get(uid))?.set(metadata, record, gone);
      const [key, state] = [keyOf({ ...metadata, name }), this.#states.get(uid)];
      const [notifier, dropped] = [
        this.#context.notifiers.get(key),
        (record?.dropped ?? 0) - (old?.dropped ?? 0),
      ];
      if (!state || !notifier || (!gone && sameJson(record, old))) continue;
      if (before && dropped > 0) this.#reportDropped(notifier, state, dropped);
      state.dispatcher.dispatch();
      this.#queue.addAfter(key, COALESCE_MS);
    }
  }

  /** The `notifications` of the JobConfig's next status, and when time alone will change them. */
  reportOn(change: StatusChange): { records: NotifierRecord[] | undefined; wakeAtMs: number } {
    const { metadata, status } = change.config;
    const namespace = metadata.namespace ?? "";
    const notifiers = this.#namespaces.get(namespace)?.notifiers;
    if (!notifiers) {
      const unknown = this.#context.notifiers.isForbiddenIn(namespace);
      return { records: unknown ? status?.notifications : undefined, wakeAtMs: Infinity };
    }
    const nowMs = this.#context.clock.nowMs();
    const changes = changesOf(change, nowMs);
    const selecting = notifiers.filter(({ spec }) => selects(spec.selector, metadata.labels));
    const plans = notifiers.map((notifier) =>
      planRecord({
        notifier,
        nowMs,
        configUid: metadata.uid,
        stored: status?.notifications?.find(({ uid }) => uid === notifier.metadata.uid),
        changes: selecting.includes(notifier) ? changes : undefined,
        finished: this.#backlogs.get(notifier.metadata.uid)?.finishedOf(metadata.uid),
        maxBacklog: Math.min(MAX_BACKLOG, Math.floor(MAX_TOTAL_BACKLOG / selecting.length)),
      }),
    );
    const records = plans.flatMap(({ record }) => record ?? []);
    return {
      records: records.length > 0 ? records : undefined,
      wakeAtMs: Math.min(changes.wakeAtMs, ...plans.map(({ wakeAtMs }) => wakeAtMs)),
    };
  }

  /** Writes a Notifier's status. */
  async reconcile(key: string): Promise<undefined> {
    const { client, notifiers, clock } = this.#context;
    const notifier = notifiers.get(key);
    const state = notifier && this.#states.get(notifier.metadata.uid);
    if (!state) return;
    const [{ report }, { waiting, dropped }] = [
      state.dispatcher,
      this.#backlogOf(notifier.metadata.uid).totals,
    ];
    const failure =
      report.error === undefined ? undefined : { reason: "DeliveryFailed", message: report.error };
    const [fault, [before] = []] = [state.problem ?? failure, notifier.status?.conditions];
    const ready = fault ? "False" : "True";
    const lastTransitionTime =
      before?.status === ready ? before.lastTransitionTime : formatTime(clock.nowMs());
    state.dropped = Math.max(state.dropped, dropped);
    const status: NotifierStatus = {
      ...report,
      observedGeneration: notifier.metadata.generation,
      conditions: [
        {
          type: "Ready",
          status: ready,
          reason: "Valid",
          message: "",
          ...fault,
          lastTransitionTime,
        },
        // A failed delivery may mend itself, so only these make Flux give up at once.
        ...(state.problem
          ? [{ type: "Stalled", status: "True" as const, ...state.problem, lastTransitionTime }]
          : []),
      ],
      backlog: waiting,
      dropped: state.dropped,
    };
    if (!sameJson(status, notifier.status))
      await notifiers.settle(notifier, client.replaceStatus(NOTIFIERS, { ...notifier, status }));
  }

  #backlogOf(notifierUid: string): Backlog {
    const backlog = this.#backlogs.get(notifierUid) ?? new Backlog();
    this.#backlogs.set(notifierUid, backlog);
    return backlog;
  }

  #follow(notifier: Notifier, tooMany: boolean, requests: PQueue): void {
    const { send, onReport, signal } = this.#parts;
    const [{ uid }, key] = [notifier.metadata, keyOf(notifier.metadata)];
    const onAnswer = (finished: readonly Item[]): void => {
      for (const {
        notification: { namespace, jobConfig: name },
      } of finished)
        onReport(keyOf({ namespace, name }));
      this.#queue.addAfter(key, COALESCE_MS);
    };
    const state = this.#states.get(uid) ?? {
      problem: undefined,
      dropped: notifier.status?.dropped ?? 0,
      dispatcher: new Dispatcher(this.#context, notifier, {
        onAnswer,
        backlog: this.#backlogOf(uid),
        send: (delivery) => requests.add(() => send({ ...delivery, signal })),
      }),
    };
    const message = summarize(checkNotifier(notifier.spec));
    state.problem = tooMany ? TOO_MANY : message ? { reason: "InvalidSpec", message } : undefined;
    this.#states.set(uid, state);
    state.dispatcher.update(notifier, state.problem?.message);
    this.#queue.addAfter(key, COALESCE_MS);
  }

  #reportDropped(notifier: Notifier, state: State, count: number): void {
    const { telemetry, events } = this.#context;
    state.dropped += count;
    telemetry.notified(notifier, "Dropped", count);
    const why = "the receiver refused them, or their backlog was full";
    events.warn(
      notifier,
      "NotificationsDropped",
      `gave up ${plural(count, "notification")}: ${why}`,
    );
  }
}
