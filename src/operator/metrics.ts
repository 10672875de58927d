/** Prometheus metrics. Those named `furiko_*` keep the names that Furiko's dashboards use. */
import { Counter, exponentialBuckets, Histogram, Registry } from "prom-client";
import { SKIP_REASONS, type SkipReason } from "../api/job-config-status.ts";
import type { JobConfig } from "../api/job-config.ts";
import { jobResult } from "../api/job-status.ts";
import { type Job, startTimeOf, tickOf } from "../api/job.ts";
import type { KubeObject } from "../api/kubernetes.ts";
import { JITTER_ANNOTATION } from "../api/names.ts";
import type { Notifier } from "../api/notifier.ts";
import { timeMs } from "../api/time.ts";
import { type Action, ACTIONS } from "../controllers/context.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { LeaseTerms } from "../kube/lease.ts";
import { controllerName, Gauges } from "./gauges.ts";
import type { Operator } from "./operator.ts";
import type { Observer } from "./term.ts";

const SECONDS = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600];

export class Metrics implements Observer {
  readonly registry = new Registry();
  readonly #lateness = this.#histogram(
    "tenpu_tick_lateness_seconds",
    "Seconds from a tick, plus its jitter, to the creation of its Job's first pod, time in the queue included.",
    ["namespace"],
  );
  readonly #queueWait = this.#histogram(
    "tenpu_queue_wait_seconds",
    "Seconds that a Job which had to queue was ready before it started.",
    ["namespace"],
  );
  readonly #firstTask = this.#histogram(
    "furiko_first_task_creation_latency",
    "Seconds from a Job's start time to the creation of its first pod.",
    ["namespace", "job_type"],
    exponentialBuckets(0.05, 2, 15),
  );
  readonly #work = this.#histogram(
    "furiko_controller_work_duration_seconds",
    "Seconds that one reconcile took.",
    ["controller_name"],
    [0.005, ...SECONDS.filter((bound) => bound <= 60)],
  );
  readonly #finished = this.#counter("tenpu_jobs_finished_total", "Jobs that ended.", [
    "namespace",
    "result",
  ]);
  readonly #skipped = this.#counter("tenpu_ticks_skipped_total", "Ticks that created no Job.", [
    "namespace",
    "reason",
  ]);
  readonly #actions = this.#counter(
    "tenpu_actions_total",
    "What the scheduling controls and scaling did.",
    ["namespace", "action"],
  );
  readonly #reads = this.#counter("tenpu_trigger_reads_total", "Reads of triggers.", [
    "namespace",
    "type",
    "result",
  ]);
  readonly #notifications = this.#counter(
    "tenpu_notifications_total",
    "Notifications that were Delivered or Dropped, and attempts at one that Failed.",
    ["namespace", "notifier", "result"],
  );
  readonly #pollLateness = this.#histogram(
    "tenpu_poll_lateness_seconds",
    "Seconds by which a poll began after its time.",
    [],
  );
  readonly #requests = this.#counter(
    "tenpu_api_requests_total",
    "The controllers' requests to the API server. Code 0 means no answer.",
    ["method", "code"],
  );
  readonly #errors = this.#counter(
    "furiko_controller_sync_errors_total",
    "Reconciles that failed and will be retried.",
    ["controller_name", "error_kind"],
  );

  #gauges: Gauges | undefined;

  acted({ metadata: { namespace } }: KubeObject, action: Action): void {
    this.#actions.inc({ namespace, action });
  }

  ticksSkipped({ metadata: { namespace } }: JobConfig, reason: SkipReason, count: number): void {
    this.#skipped.inc({ namespace, reason }, count);
  }

  jobStarted({ metadata: { namespace } }: Job, waitedSeconds: number): void {
    this.#queueWait.observe({ namespace }, waitedSeconds);
  }

  firstPodCreated(job: Job, nowMs: number): void {
    const { namespace } = job.metadata;
    const since = (ms: number): number => Math.max(0, nowMs - ms) / 1000;
    const tickMs = tickOf(job);
    const jitterMs = Number(job.metadata.annotations?.[JITTER_ANNOTATION]) * 1000 || 0;
    if (tickMs !== undefined) this.#lateness.observe({ namespace }, since(tickMs + jitterMs));
    this.#firstTask.observe(
      { namespace, job_type: job.spec.type },
      since(timeMs(startTimeOf(job)) ?? nowMs),
    );
  }

  jobFinished({ metadata: { namespace }, status }: Job): void {
    this.#finished.inc({ namespace, result: status?.condition?.finished?.result });
  }

  notified({ metadata: { namespace, name } }: Notifier, result: string, count: number): void {
    this.#notifications.inc({ namespace, notifier: name, result }, count);
  }

  pollStarted(lateSeconds: number): void {
    this.#pollLateness.observe(lateSeconds);
  }

  triggerRead({ metadata: { namespace } }: JobConfig, type: string, succeeded: boolean): void {
    this.#reads.inc({ namespace, type, result: succeeded ? "Success" : "Failed" });
  }

  apiResponded(method: string, status: number): void {
    this.#requests.inc({ method, code: status });
  }

  reconciled(queue: string, seconds: number, error: unknown): void {
    const labels = controllerName(queue);
    this.#work.observe(labels, seconds);
    if (error !== undefined)
      this.#errors.inc({ ...labels, error_kind: hasStatus(error, 409) ? "Conflict" : "" });
  }

  scrape(): Promise<string> {
    // `increase` cannot see the first step of a counter that was never scraped at 0.
    for (const namespace of this.#gauges?.namespaces() ?? []) {
      for (const reason of SKIP_REASONS) this.#skipped.inc({ namespace, reason }, 0);
      for (const action of ACTIONS) this.#actions.inc({ namespace, action }, 0);
      for (const result of jobResult.options) this.#finished.inc({ namespace, result }, 0);
    }
    for (const labels of this.#gauges?.notifiers() ?? [])
      for (const result of ["Delivered", "Failed", "Dropped"])
        this.#notifications.inc({ ...labels, result }, 0);
    return this.registry.metrics();
  }

  /** Adds the gauges, which are read from the operator at each scrape. */
  watch(operator: Operator, lease: LeaseTerms, perJobConfig: boolean): void {
    const gauges = new Gauges(this.registry, operator);
    this.#gauges = gauges;
    gauges.watchOperator(lease);
    gauges.watchGroups();
    gauges.watchExpectations();
    gauges.watchNotifiers();
    if (perJobConfig) gauges.watchJobConfigs();
  }

  #histogram(name: string, help: string, labelNames: string[], buckets = SECONDS): Histogram {
    return new Histogram({ name, help, labelNames, buckets, registers: [this.registry] });
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }
}
