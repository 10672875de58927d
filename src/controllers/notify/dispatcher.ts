/** Sends one Notifier's requests, one at a time and outside the workers, which a receiver that hangs would use up. */
import { TEST_ANNOTATION } from "../../api/names.ts";
import type { Notification } from "../../api/notification.ts";
import type { Notifier, NotifierStatus } from "../../api/notifier.ts";
import { formatTime } from "../../api/time.ts";
import type { Cancel } from "../../kube/clock.ts";
import { backoffMs } from "../../kube/runtime.ts";
import type { Answer, Delivery } from "../../receivers/delivery.ts";
import type { Context } from "../context.ts";
import type { Backlog, Item } from "./backlog.ts";
import { nextGapMs, PACING } from "./pacing.ts";

const [FIRST_RETRY_MS, MAX_RETRY_MS, MAX_RETRY_AFTER_MS] = [1000, 60_000, 3_600_000];

export interface DispatcherOptions {
  readonly backlog: Backlog;
  readonly send: (delivery: Omit<Delivery, "signal">) => Promise<Answer>;
  /** Hears of each answer, with the notifications that it has taken out of the backlog. */
  readonly onAnswer: (finished: readonly Item[]) => void;
}

export class Dispatcher {
  /** Its part of the Notifier's status. */
  report: Pick<NotifierStatus, "lastDeliveryTime" | "error" | "test">;
  readonly #context: Context;
  readonly #options: DispatcherOptions;
  #notifier: Notifier;
  /** Why nothing can be sent. */
  #problem: string | undefined;
  #state: "idle" | "sending" | "stopped" = "idle";
  #cancelTimer: Cancel | undefined;
  #failures = 0;
  /** The receiver has said that it wants no more. An edit, or a trial that works, takes that back. */
  #gone: Answer | undefined;
  /** Monotonic times. */
  #last = { atMs: -Infinity, gapMs: 0 };
  #notBeforeMs = 0;
  #periodicAtMs = 0;
  /** What is left of the heartbeat or the firing problems that are due. */
  #periodic: Notification[] = [];

  constructor(context: Context, notifier: Notifier, options: DispatcherOptions) {
    const { lastDeliveryTime, error, test, observedGeneration } = notifier.status ?? {};
    const current = observedGeneration === notifier.metadata.generation;
    this.report = { lastDeliveryTime, test, error: current ? error : undefined };
    this.#context = context;
    this.#options = options;
    this.#notifier = notifier;
  }

  update(notifier: Notifier, problem: string | undefined): void {
    if (notifier.metadata.generation !== this.#notifier.metadata.generation) {
      this.#forgetFailures();
      this.#periodicAtMs = 0;
    }
    [this.#notifier, this.#problem] = [notifier, problem];
    this.dispatch();
  }

  stop(): void {
    this.#state = "stopped";
    this.#cancelTimer?.();
  }

  /** Sends what is due, or sets a timer for it. */
  dispatch(): void {
    if (this.#state !== "idle") return;
    this.#cancelTimer?.();
    const [{ clock, log }, next] = [this.#context, this.#next()];
    if (next === undefined) return;
    if (typeof next === "number") {
      this.#cancelTimer = clock.after(next - clock.monotonicMs(), () => this.dispatch());
      return;
    }
    this.#state = "sending";
    void next()
      .catch((error: unknown) => {
        log.error({ err: error }, "a delivery failed; will retry");
        this.#notBeforeMs = clock.monotonicMs() + MAX_RETRY_MS;
      })
      .then(() => {
        if (this.#state === "sending") this.#state = "idle";
        this.dispatch();
      });
  }

  /** A request to make now, or the monotonic time of the next. */
  #next(): (() => Promise<void>) | number | undefined {
    const { metadata, spec } = this.#notifier;
    const request = metadata.annotations?.[TEST_ANNOTATION];
    if (request && request !== this.report.test?.request) return () => this.#test(request);
    const periodMs = PACING[spec.type].resendMs ?? (spec.heartbeatSeconds ?? Infinity) * 1000;
    const waiting = !this.#options.backlog.isEmpty;
    if (this.#problem !== undefined || (!waiting && periodMs === Infinity)) return undefined;
    const dueMs = Math.max(
      this.#notBeforeMs,
      waiting || this.#periodic.length > 0 ? 0 : this.#periodicAtMs,
    );
    if (dueMs > this.#context.clock.monotonicMs()) return dueMs;
    return waiting ? () => this.#deliver() : () => this.#sendPeriodic(periodMs);
  }

  async #deliver(): Promise<void> {
    const { backlog, onAnswer } = this.#options;
    const { batch, summarizes = false } = PACING[this.#notifier.spec.type];
    const items = backlog.next(batch, summarizes);
    // These may be newer than the firing problems that were about to be sent again.
    if (this.#periodic.splice(0).length > 0) this.#periodicAtMs = 0;
    const { kind } = await this.#send(items.map(({ notification }) => notification));
    const result = kind === "delivered" ? kind : kind === "retry" ? undefined : "dropped";
    backlog.finish(items, result);
    onAnswer(result ? items : []);
  }

  async #sendPeriodic(periodMs: number): Promise<void> {
    const { type, heartbeatSeconds } = this.#notifier.spec;
    if (this.#periodic.length === 0) {
      this.#periodicAtMs = this.#context.clock.monotonicMs() + periodMs;
      this.#periodic = heartbeatSeconds
        ? [this.#own("Heartbeat", "Tenpu is scheduling")]
        : this.#options.backlog.firing();
    }
    const notifications = this.#periodic.splice(0, PACING[type].batch);
    if (notifications.length === 0) return;
    if ((await this.#send(notifications)).kind === "retry")
      [this.#periodic, this.#periodicAtMs] = [[], 0];
    this.#options.onAnswer([]);
  }

  async #test(request: string): Promise<void> {
    const { name } = this.#notifier.metadata;
    const trial = this.#own("Test", `this is a trial message from the Notifier ${name}`);
    this.#gone = undefined;
    const answer = this.#problem === undefined ? await this.#send([trial]) : undefined;
    const delivered = answer?.kind === "delivered";
    this.report.test = { request, delivered, answer: answer?.message ?? this.#problem ?? "" };
    this.#options.onAnswer([]);
  }

  #own(event: "Test" | "Heartbeat", message: string): Notification {
    const [{ uid, namespace = "" }, nowMs] = [this.#notifier.metadata, this.#context.clock.nowMs()];
    const [id, time] = [`${uid}-${Math.floor(nowMs)}`, formatTime(nowMs)];
    return { id, event, time, namespace, jobConfig: "", reason: event, message };
  }

  async #send(notifications: readonly Notification[]): Promise<Answer> {
    if (this.#gone) return this.#gone;
    const [notifier, { clock, telemetry, events }] = [this.#notifier, this.#context];
    const lastFailed = this.report.error !== undefined;
    const answer = await this.#options.send({ notifier, notifications, lastFailed });
    if (this.#state === "stopped") return answer;
    const nowMs = clock.monotonicMs();
    telemetry.notified(
      notifier,
      answer.kind === "delivered" ? "Delivered" : "Failed",
      notifications.length,
    );
    if (answer.kind === "delivered") {
      this.#forgetFailures();
      this.report.lastDeliveryTime = formatTime(clock.nowMs());
    } else events.warn(notifier, "DeliveryFailed", answer.message);
    // An edit made meanwhile may be the mend, so it is tried at once.
    if (notifier.metadata.generation !== this.#notifier.metadata.generation)
      return answer.kind === "delivered" ? answer : { ...answer, kind: "retry" };
    if (answer.kind !== "delivered") this.report.error = answer.message;
    if (answer.kind === "gone") this.#gone = answer;
    if (answer.kind === "retry") {
      const ownMs = backoffMs(this.#context, this.#failures++, FIRST_RETRY_MS, MAX_RETRY_MS);
      this.#notBeforeMs =
        nowMs + Math.max(ownMs, Math.min(answer.afterMs ?? 0, MAX_RETRY_AFTER_MS));
    } else {
      const gapMs = nextGapMs(
        PACING[notifier.spec.type],
        this.#last.gapMs,
        nowMs - this.#last.atMs,
      );
      [this.#last, this.#notBeforeMs] = [{ atMs: nowMs, gapMs }, nowMs + gapMs];
    }
    return answer;
  }

  #forgetFailures(): void {
    [this.#failures, this.#notBeforeMs, this.#gone] = [0, 0, undefined];
    this.report.error = undefined;
  }
}
