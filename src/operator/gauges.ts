/** The metrics that are read from the operator at each scrape. */
import { Gauge, type Registry } from "prom-client";
import { isObserved } from "../api/fields.ts";
import type { JobConfigStatus } from "../api/job-config-status.ts";
import type { JobConfig } from "../api/job-config.ts";
import { isTerminal } from "../api/job-status.ts";
import { finishMsOf, isActive, isQueued, type Job } from "../api/job.ts";
import type { NotifierStatus } from "../api/notifier.ts";
import type { LeaseTerms } from "../kube/lease.ts";
import type { Operator } from "./operator.ts";
import { VERSION } from "./version.ts";

type Sample = readonly [labels: Record<string, string>, value: number];

export function controllerName(queue: string): Record<string, string> {
  return { controller_name: `${queue}.Reconciler` };
}

/** 1 or 0, or undefined where it has no such condition. */
function holds(
  { conditions }: Pick<JobConfigStatus, "conditions"> = {},
  type: string,
): number | undefined {
  const condition = conditions?.find((each) => each.type === type);
  return condition && (condition.status === "True" ? 1 : 0);
}

export class Gauges {
  readonly #registry: Registry;
  readonly #operator: Operator;

  constructor(registry: Registry, operator: Operator) {
    this.#registry = registry;
    this.#operator = operator;
  }

  namespaces(): Set<string> {
    return new Set(this.#configs().map(({ metadata }) => metadata.namespace ?? ""));
  }

  watchOperator(lease: LeaseTerms): void {
    const operator = this.#operator;
    const leading = (): number => (operator.term ? 1 : 0);
    const jobsWhere = (counts: (job: Job) => boolean): Sample[] => {
      const totals = new Map([...this.namespaces()].map((namespace) => [namespace, 0]));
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
      "tenpu_archive_lag_seconds",
      "With the archive on, how long the oldest ended Job has been waiting for it.",
      [],
      () => {
        if (!operator.term || !operator.settings.current.archive.enabled) return [];
        let oldestMs = Date.now();
        for (const job of operator.term.informers.jobs.values())
          if (isTerminal(job.status) && !job.status?.archiveTime)
            oldestMs = Math.min(oldestMs, finishMsOf(job));
        return [[{}, Math.floor((Date.now() - oldestMs) / 1000)]];
      },
    );
    this.#gauge("tenpu_worker_limit", "Reconciles that may run at once.", [], () =>
      operator.term ? [[{}, operator.term.workers.limit]] : [],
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
  }

  watchGroups(): void {
    const each = (
      name: string,
      help: string,
      add: (sum: number, status: JobConfigStatus) => number,
    ): void =>
      this.#gauge(`tenpu_group_${name}`, help, ["namespace", "group"], () => {
        const samples = new Map<string, Sample>();
        for (const {
          metadata: { namespace = "" },
          status,
        } of this.#configs()) {
          if (!status?.group) continue;
          const [group, key] = [status.group.name, `${namespace}/${status.group.name}`];
          samples.set(key, [{ namespace, group }, add(samples.get(key)?.[1] ?? 0, status)]);
        }
        return [...samples.values()];
      });
    each(
      "limit",
      "The limit that holds in a concurrency group.",
      (_, { group }) => group?.limit ?? 0,
    );
    each("active_jobs", "Active Jobs of its members.", (sum, { active = 0 }) => sum + active);
    each("queued_jobs", "Queued Jobs of its members.", (sum, { queued = 0 }) => sum + queued);
  }

  /** These need no series for each JobConfig. */
  watchExpectations(): void {
    for (const type of ["Overdue", "Slow"]) {
      const name = `tenpu_${type.toLowerCase()}_jobconfigs`;
      this.#gauge(name, `JobConfigs that are ${type}.`, ["namespace"], () => {
        const totals = new Map<string, number>();
        for (const {
          metadata: { namespace = "" },
          status,
        } of this.#configs())
          totals.set(namespace, (totals.get(namespace) ?? 0) + (holds(status, type) ?? 0));
        return [...totals].map(([namespace, total]) => [{ namespace }, total]);
      });
    }
  }

  /** The labels of each Notifier's series. */
  notifiers(): Record<string, string>[] {
    return this.#notifierSamples(() => 0).map(([labels]) => labels);
  }

  watchNotifiers(): void {
    const each = (name: string, help: string, read: (status: NotifierStatus) => number): void =>
      this.#gauge(`tenpu_notifier_${name}`, help, ["namespace", "notifier"], () =>
        this.#notifierSamples(read),
      );
    each("ready", "0 while it cannot deliver.", (status) => holds(status, "Ready") ?? 1);
    each("backlog", "Notifications that wait to be delivered.", ({ backlog = 0 }) => backlog);
  }

  watchJobConfigs(): void {
    const each = (
      name: string,
      help: string,
      read: (status: JobConfigStatus) => number | undefined,
    ): void =>
      this.#gauge(`tenpu_jobconfig_${name}`, help, ["namespace", "jobconfig"], () =>
        this.#configs().flatMap(
          ({ metadata: { namespace = "", name: jobconfig }, status }): Sample[] => {
            const value = isObserved(status) ? read(status) : undefined;
            return value === undefined ? [] : [[{ namespace, jobconfig }, value]];
          },
        ),
      );
    const unix = (time: string | undefined): number | undefined =>
      time ? Date.parse(time) / 1000 : undefined;
    each("last_success_timestamp_seconds", "When a Job of it last succeeded.", (status) =>
      unix(status.lastSuccess?.time),
    );
    each("next_run_timestamp_seconds", "Its next tick, plus any jitter.", (status) =>
      unix(status.nextJitteredTime ?? status.nextScheduled),
    );
    each("last_scheduled_timestamp_seconds", "Its latest tick that created a Job.", (status) =>
      unix(status.lastScheduled),
    );
    each("active_since_timestamp_seconds", "When its oldest active Job started.", (status) =>
      unix(status.activeJobs?.[0]?.startTime),
    );
    each(
      "last_duration_seconds",
      "How long the Job that ended last had run.",
      (status) => status.recentResults?.[0]?.durationSeconds,
    );
    each(
      "failing",
      "1 if the Job that ended last failed. Kills are passed over.",
      ({ recentResults }) => {
        const last = recentResults?.find(({ result }) => result !== "Killed");
        return last && (last.result === "Success" ? 0 : 1);
      },
    );
    each("overdue", "1 while it has gone too long without a success.", (status) =>
      holds(status, "Overdue"),
    );
    each("slow", "1 while a Job of it has run for longer than expected.", (status) =>
      holds(status, "Slow"),
    );
    each(
      "disabled",
      "1 while its schedule is disabled.",
      ({ observedSchedule }) => observedSchedule && (observedSchedule.disabled ? 1 : 0),
    );
    each("ready", "0 while it cannot start Jobs.", (status) =>
      status.conditions?.[0]?.status === "False" ? 0 : 1,
    );
    each(
      "stopped",
      "1 while stopAfter has stopped its schedule.",
      ({ stopAfter }) => stopAfter && (stopAfter.stoppedBy ? 1 : 0),
    );
    each(
      "consecutive_failures",
      "The counter of stopAfter.",
      ({ stopAfter }) => stopAfter?.consecutiveFailures,
    );
    each(
      "wanted_jobs",
      "Jobs that its backlog and minimum call for.",
      ({ scale }) => scale?.wanted,
    );
    each(
      "failed_triggers",
      "Its triggers that cannot be read.",
      ({ scale }) => scale?.triggers.filter(({ error }) => error).length,
    );
    each(
      "backfill_remaining_ticks",
      "Ticks that its running backfills have yet to start.",
      ({ backfills }) =>
        backfills?.reduce(
          (sum, { state, remaining = 0 }) => sum + (state === "Running" ? remaining : 0),
          0,
        ),
    );
  }

  #notifierSamples(read: (status: NotifierStatus) => number): Sample[] {
    return [...(this.#operator.term?.informers.notifiers.values() ?? [])].map(
      ({ metadata: { namespace = "", name: notifier }, status = {} }) => [
        { namespace, notifier },
        read(status),
      ],
    );
  }

  #configs(): JobConfig[] {
    return [...(this.#operator.term?.informers.configs.values() ?? [])];
  }

  #gauge(name: string, help: string, labelNames: string[], read: () => Sample[]): void {
    new Gauge({
      name,
      help,
      labelNames,
      registers: [this.#registry],
      collect() {
        this.reset();
        for (const [labels, value] of read()) this.set(labels, value);
      },
    });
  }
}
