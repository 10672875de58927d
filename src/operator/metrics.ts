/** Prometheus metrics. Those named `furiko_*` keep the names that Furiko's dashboards use. */
import { Counter, exponentialBuckets, Gauge, Histogram, Registry } from "prom-client";
import { type JobConfig, SKIP_REASONS, type SkipReason } from "../api/job-config.ts";
import { jobResult } from "../api/job-status.ts";
import { isActive, isQueued, type Job, startTimeOf, tickOf } from "../api/job.ts";
import { timeMs } from "../api/time.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { LeaseTerms } from "../kube/lease.ts";
import type { Operator } from "./operator.ts";
import type { Observer } from "./term.ts";
import { VERSION } from "./version.ts";

const SECONDS = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600];

type Sample = readonly [labels: Record<string, string>, value: number];

function controllerName(queue: string): Record<string, string> {
  return { controller_name: `${queue}.Reconciler` };
}

export class Metrics implements Observer {
  readonly registry = new Registry();
  readonly #lateness = this.#histogram(
    "tenpu_tick_lateness_seconds",
    "Seconds from a tick to the creation of its Job's first pod, time in the queue included.",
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

  #namespaces = (): Set<string> => new Set();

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
    if (tickMs !== undefined) this.#lateness.observe({ namespace }, since(tickMs));
    this.#firstTask.observe(
      { namespace, job_type: job.spec.type },
      since(timeMs(startTimeOf(job)) ?? nowMs),
    );
  }

  jobFinished({ metadata: { namespace }, status }: Job): void {
    this.#finished.inc({ namespace, result: status?.condition?.finished?.result });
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
    for (const namespace of this.#namespaces()) {
      for (const reason of SKIP_REASONS) this.#skipped.inc({ namespace, reason }, 0);
      for (const result of jobResult.options) this.#finished.inc({ namespace, result }, 0);
    }
    return this.registry.metrics();
  }

  /** Adds the gauges, which are read from the operator at each scrape. */
  watch(operator: Operator, lease: LeaseTerms, perJobConfig: boolean): void {
    const leading = (): number => (operator.term ? 1 : 0);
    const configs = (): JobConfig[] => [...(operator.term?.informers.configs.values() ?? [])];
    this.#namespaces = () => new Set(configs().map(({ metadata }) => metadata.namespace ?? ""));
    const jobsWhere = (counts: (job: Job) => boolean): Sample[] => {
      const totals = new Map([...this.#namespaces()].map((namespace) => [namespace, 0]));
      for (const job of operator.term?.informers.jobs.values() ?? []) {
        const { namespace = "" } = job.metadata;
        if (counts(job)) totals.set(namespace, (totals.get(namespace) ?? 0) + 1);
      }
      return [...totals].map(([namespace, total]) => [{ namespace }, total]);
    };
    const queues = (part: "waiting" | "running"): Sample[] =>
      (operator.term?.queues ?? []).map(({ options, load }) => [
        controllerName(options.name),
        load[part],
      ]);

    this.#gauge(
      "tenpu_build_info",
      "Always 1; the labels give the versions.",
      ["version", "tzdata"],
      () => [[{ version: VERSION, tzdata: process.versions.tz ?? "" }, 1]],
    );
    this.#gauge("tenpu_leader", "1 on the replica that schedules.", [], () => [[{}, leading()]]);
    this.#gauge(
      "furiko_controller_manager_leader",
      "1 on the replica that schedules.",
      ["lease_name", "lease_id"],
      () => [[{ lease_name: lease.ref.name, lease_id: lease.identity }, leading()]],
    );
    this.#gauge(
      "tenpu_settings_errors",
      "Keys of the settings whose content is being ignored.",
      [],
      () => [[{}, operator.settings.badKeys]],
    );
    this.#gauge("tenpu_queued_jobs", "Jobs that wait to start.", ["namespace"], () =>
      jobsWhere(isQueued),
    );
    this.#gauge("tenpu_active_jobs", "Jobs that have started and not ended.", ["namespace"], () =>
      jobsWhere(isActive),
    );
    this.#gauge(
      "tenpu_work_queue_depth",
      "Objects that wait for a reconcile.",
      ["controller_name"],
      () => queues("waiting"),
    );
    this.#gauge(
      "furiko_controller_workers_active_total",
      "Reconciles under way.",
      ["controller_name"],
      () => queues("running"),
    );
    if (perJobConfig) this.#watchJobConfigs(configs);
  }

  #watchJobConfigs(configs: () => JobConfig[]): void {
    const each = (
      name: string,
      help: string,
      read: (status: NonNullable<JobConfig["status"]>) => number | undefined,
    ): void =>
      this.#gauge(`tenpu_jobconfig_${name}`, help, ["namespace", "jobconfig"], () =>
        configs().flatMap(({ metadata: { namespace = "", name: jobconfig }, status }): Sample[] => {
          const value = status && read(status);
          return value === undefined ? [] : [[{ namespace, jobconfig }, value]];
        }),
      );
    const unix = (time: string | undefined): number | undefined =>
      time ? Date.parse(time) / 1000 : undefined;
    each("last_success_timestamp_seconds", "When a Job of it last succeeded.", (status) =>
      unix(status.lastSuccess?.time),
    );
    each("next_run_timestamp_seconds", "Its next tick.", (status) => unix(status.nextScheduled));
    each("ready", "0 while it cannot start Jobs.", (status) =>
      status.conditions?.[0]?.status === "False" ? 0 : 1,
    );
  }

  #histogram(name: string, help: string, labelNames: string[], buckets = SECONDS): Histogram {
    return new Histogram({ name, help, labelNames, buckets, registers: [this.registry] });
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  #gauge(name: string, help: string, labelNames: string[], read: () => Sample[]): void {
    new Gauge({
      name,
      help,
      labelNames,
      registers: [this.registry],
      collect() {
        this.reset();
        for (const [labels, value] of read()) this.set(labels, value);
      },
    });
  }
}
