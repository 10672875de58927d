/**
 * Passes a live CronJob's schedule to its JobConfig. Each step leaves a mark in the cluster, so
 * running it again after an interruption carries on where it stopped.
 */
import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { controllerOf, type Draft, type KubeObject, type Resource } from "../api/kubernetes.ts";
import { BACKFILL_ANNOTATION_PREFIX, HANDING_OVER_ANNOTATION } from "../api/names.ts";
import { quote } from "../api/text.ts";
import { formatTime, latestTime, timeMs } from "../api/time.ts";
import { sleep } from "../kube/clock.ts";
import { firstTicks, lastTicks } from "../schedule/catch-up.ts";
import { compileTimetable, type Timetable } from "../schedule/timetable.ts";
import { type ClusterChoice, commandLine, targetFlags } from "./command-line.ts";
import { cronSettingsOf, find, type Session } from "./session.ts";

export interface CronJob extends KubeObject {
  spec: { suspend?: boolean; concurrencyPolicy?: string; startingDeadlineSeconds?: number };
  status?: { lastScheduleTime?: string; active?: { name: string }[] };
}

interface BatchJob extends KubeObject {
  status?: { conditions?: { type: string; status: string; lastTransitionTime?: string }[] };
}

export const CRON_JOBS: Resource<CronJob> = {
  apiVersion: "batch/v1",
  kind: "CronJob",
  plural: "cronjobs",
};
const BATCH_JOBS: Resource<BatchJob> = { apiVersion: "batch/v1", kind: "Job", plural: "jobs" };

/** On the JobConfig: the CronJob's UID. */
const SOURCE = "tenpu.dev/imported-from";
/** On the CronJob, when it was suspended; the same on the JobConfig once all is done. */
const HANDED_OVER = "tenpu.dev/handed-over";
/** How long a sync of the CronJob controller that began before the suspension may still create a Job. */
const SETTLE_MS = 3000;
const OPERATOR_MS = 60_000;
const POLL_MS = 500;
/** After this long with no word from the command, the operator reports the hand-over as unfinished. */
const SILENCE_MS = 30_000;

const endOf = ({ status }: BatchJob): { lastTransitionTime?: string } | undefined =>
  status?.conditions?.find(
    ({ type, status: holds }) => (type === "Complete" || type === "Failed") && holds === "True",
  );

/** Whether it is the user, and not an earlier hand-over, who has suspended it. */
export function isSuspendedByUser({ metadata, spec }: CronJob): boolean {
  return spec.suspend === true && metadata.annotations?.[HANDED_OVER] === undefined;
}

export class HandOver {
  readonly #session: Session;
  readonly #draft: Draft<JobConfig>;
  readonly #tell: (message: string) => void;
  #cronJob: CronJob;
  #aheadMs = 0;
  #markedMs = -Infinity;

  constructor(
    session: Session,
    cronJob: CronJob,
    draft: Draft<JobConfig>,
    tell: (message: string) => void,
  ) {
    this.#session = { ...session, namespace: cronJob.metadata.namespace ?? "" };
    this.#cronJob = cronJob;
    this.#draft = draft;
    this.#tell = tell;
  }

  /** Resolves to what has come of it. */
  async run(): Promise<string> {
    const { client, clock } = this.#session;
    this.#aheadMs = (await client.about()).aheadMs;
    let config = await this.#create();
    await this.#refresh();
    if (isSuspendedByUser(this.#cronJob)) return "it is suspended, so its JobConfig is disabled";
    const since = this.#cronJob.spec.suspend
      ? this.#cronJob.metadata.annotations?.[HANDED_OVER]
      : undefined;
    if (since !== undefined && since === config.metadata.annotations?.[HANDED_OVER])
      return "already handed over";
    if (since === undefined && !config.spec.schedule?.disabled)
      throw new Error("it and its JobConfig are both running; disable one");
    // Nothing is suspended until an operator has shown that it will take over.
    config = await this.#observed();
    const timetable = compileTimetable(
      { cron: this.#draft.spec.schedule?.cron ?? {} },
      cronSettingsOf(config),
      "",
    );
    const suspendedAt = since ?? (await this.#suspend(timetable));
    await sleep(clock, SETTLE_MS);
    const jobs = await this.#awaitRuns(timetable);
    await client.patch(JOB_CONFIGS, config.metadata, { spec: { schedule: { disabled: null } } });
    return this.#bridge(await this.#observed(), timetable, { suspendedAt, jobs });
  }

  #nowMs(): number {
    return this.#session.clock.nowMs() + this.#aheadMs;
  }

  async #refresh(): Promise<void> {
    this.#cronJob = await find(this.#session, CRON_JOBS, this.#cronJob.metadata.name);
  }

  async #markUnderWay(): Promise<void> {
    const [{ client, namespace }, { name = "" }] = [this.#session, this.#draft.metadata];
    if (this.#nowMs() - this.#markedMs < SILENCE_MS / 2) return;
    this.#markedMs = this.#nowMs();
    const annotations = { [HANDING_OVER_ANNOTATION]: formatTime(this.#markedMs + SILENCE_MS) };
    await client.patch(JOB_CONFIGS, { namespace, name }, { metadata: { annotations } });
  }

  async #create(): Promise<JobConfig> {
    const [{ client, namespace }, { metadata, spec }, { uid }] = [
      this.#session,
      this.#draft,
      this.#cronJob.metadata,
    ];
    const existing = await client.get(JOB_CONFIGS, { namespace, name: metadata.name ?? "" });
    if (existing?.metadata.annotations?.[SOURCE] === uid) return existing;
    if (existing)
      throw new Error(
        `another JobConfig has the name ${quote(existing.metadata.name)}; delete or rename it`,
      );
    const annotations = { ...metadata.annotations, [SOURCE]: uid };
    return client.create(JOB_CONFIGS, {
      ...this.#draft,
      metadata: { ...metadata, annotations },
      spec: { ...spec, schedule: spec.schedule && { ...spec.schedule, disabled: true } },
    });
  }

  /** The JobConfig, once the operator has put its present schedule in force. */
  async #observed(): Promise<JobConfig> {
    const { clock } = this.#session;
    const untilMs = clock.monotonicMs() + OPERATOR_MS;
    while (clock.monotonicMs() < untilMs) {
      const config = await find(this.#session, JOB_CONFIGS, this.#draft.metadata.name ?? "");
      const {
        observedGeneration,
        observedSchedule,
        conditions: [ready] = [],
      } = config.status ?? {};
      const current =
        observedGeneration === config.metadata.generation &&
        observedSchedule &&
        Boolean(observedSchedule.disabled) === Boolean(config.spec.schedule?.disabled);
      if (current && ready?.reason === "InvalidSpec")
        throw new Error(`its JobConfig is not valid: ${ready.message}`);
      if (current) return config;
      await sleep(clock, POLL_MS);
    }
    throw new Error(
      `no operator has dealt with its JobConfig; before trying again, run: ${commandLine(this.#session, "tenpu", "doctor")}`,
    );
  }

  #isExclusive(): boolean {
    return ["Forbid", "Replace"].includes(this.#cronJob.spec.concurrencyPolicy ?? "");
  }

  /** The CronJob stays in charge for as long as it can, so that an interruption leaves it running. */
  async #suspend(timetable: Timetable): Promise<string> {
    const { client, clock } = this.#session;
    const nextMs = timetable.nextAfter(this.#nowMs()) ?? Infinity;
    const busy = (): boolean =>
      this.#isExclusive() &&
      Boolean(this.#cronJob.status?.active?.length) &&
      this.#nowMs() < nextMs - 2 * SETTLE_MS;
    if (busy()) this.#tell("waiting for its run to end");
    while (busy()) await sleep(clock, POLL_MS).then(() => this.#refresh());
    await this.#markUnderWay();
    const suspendedAt = formatTime(this.#nowMs());
    const { uid } = this.#cronJob.metadata;
    await client.patch(CRON_JOBS, this.#cronJob.metadata, {
      metadata: { uid, annotations: { [HANDED_OVER]: suspendedAt } },
      spec: { suspend: true },
    });
    this.#tell("suspended; if this command is interrupted, run it again");
    return suspendedAt;
  }

  /** Resolves to its Jobs once none is in the way. Under Replace, the next tick ends them, as it would have. */
  async #awaitRuns(timetable: Timetable): Promise<BatchJob[]> {
    const { client, clock, namespace } = this.#session;
    for (let told = false; ; told = true) {
      await this.#markUnderWay();
      const { items } = await client.list(BATCH_JOBS, { namespace });
      const jobs = items.filter(
        ({ metadata }) => controllerOf(metadata, CRON_JOBS)?.uid === this.#cronJob.metadata.uid,
      );
      const running = this.#isExclusive() ? jobs.filter((job) => !endOf(job)) : [];
      await this.#refresh();
      if (!this.#cronJob.spec.suspend)
        throw new Error(
          "something has resumed it, perhaps a GitOps tool; stop that, then run this command again",
        );
      if (running.length === 0) return jobs;
      if (!told)
        this.#tell(`waiting for ${running.map(({ metadata }) => metadata.name).join(", ")} to end`);
      const replaced =
        this.#cronJob.spec.concurrencyPolicy === "Replace" &&
        (timetable.nextAfter(this.#lastRunMs(jobs)) ?? Infinity) <= this.#nowMs();
      for (const { metadata } of replaced ? running : [])
        await client.delete(BATCH_JOBS, metadata, { propagationPolicy: "Foreground" });
      await sleep(clock, 4 * POLL_MS);
    }
  }

  /** The controller names a Job after its tick, in minutes, and can create one that its status then misses. */
  #lastRunMs(jobs: readonly BatchJob[]): number {
    const { metadata, status } = this.#cronJob;
    const named = jobs.map(
      (job) =>
        Number(/^-(\d{8})$/.exec(job.metadata.name.slice(metadata.name.length))?.[1] ?? 0) * 60_000,
    );
    return Math.max(
      timeMs(status?.lastScheduleTime) ?? Date.parse(metadata.creationTimestamp),
      ...named.filter((ms) => ms <= this.#nowMs() + 60_000),
    );
  }

  /** The ticks that fell between the CronJob's last and the JobConfig's first are run as a backfill. */
  async #bridge(
    config: JobConfig,
    timetable: Timetable,
    { suspendedAt, jobs }: { suspendedAt: string; jobs: readonly BatchJob[] },
  ): Promise<string> {
    const { metadata, spec, status = {} } = config;
    const untilMs = timeMs(latestTime([status.scheduledSince, spec.schedule?.lastUpdated])) ?? 0;
    // A deadline counts up to when the CronJob could last have started the tick.
    const freeMs =
      timeMs(
        latestTime([
          suspendedAt,
          ...(this.#isExclusive() ? jobs.map((job) => endOf(job)?.lastTransitionTime) : []),
        ]),
      ) ?? 0;
    const afterMs = Math.max(
      this.#lastRunMs(jobs),
      freeMs - (this.#cronJob.spec.startingDeadlineSeconds ?? Infinity) * 1000 - 1,
    );
    const [lastMs] = lastTicks(timetable, afterMs, untilMs, 1);
    const [firstMs = lastMs] = this.#isExclusive()
      ? []
      : firstTicks(timetable, Math.max(afterMs, Date.parse(suspendedAt) - SETTLE_MS), untilMs, 1);
    const annotations: Record<string, string | null> = {
      [HANDED_OVER]: suspendedAt,
      [HANDING_OVER_ANNOTATION]: null,
    };
    if (firstMs !== undefined && lastMs !== undefined) {
      const request = {
        uid: metadata.uid,
        from: formatTime(firstMs),
        to: formatTime(lastMs),
        parallel: 1,
        cron: spec.schedule?.cron,
      };
      annotations[BACKFILL_ANNOTATION_PREFIX + (Date.parse(suspendedAt) / 1000).toString(36)] =
        JSON.stringify(request);
    }
    await this.#session.client.patch(JOB_CONFIGS, metadata, { metadata: { annotations } });
    return lastMs === undefined
      ? "handed over"
      : `handed over; the tick of ${formatTime(lastMs)} runs now`;
  }
}

/** Commands that give the schedule back. Without the second, the CronJob would repeat Tenpu's last tick. */
export function wayBack(
  { metadata: { namespace = "", name } }: CronJob,
  configName: string,
  choice?: ClusterChoice,
): string[] {
  const flags = targetFlags({ namespace, choice });
  const since = `$(kubectl ${flags} get tjc ${configName} -o jsonpath='{.status.scheduledSince}')`;
  return [
    `tenpu disable ${flags} ${configName} && kubectl ${flags} wait tjc/${configName} --for=jsonpath='{.status.state}'=ReadyDisabled --timeout=24h`,
    `kubectl ${flags} patch cronjob ${name} --subresource=status --type=merge -p '{"status":{"lastScheduleTime":"'"${since}"'"}}'`,
    `kubectl ${flags} patch cronjob ${name} --type=merge -p '{"metadata":{"annotations":{"${HANDED_OVER}":null}},"spec":{"suspend":false}}'`,
  ];
}
