/** Creates the Jobs of backfills, each only when no other Job of its JobConfig wants the slot. */
import { LRUCache } from "lru-cache";
import { summarize } from "../../admission/findings.ts";
import { checkSchedulable } from "../../admission/job-config.ts";
import { backfillOf, type BackfillRequest, backfillsOf } from "../../api/backfill.ts";
import type { BackfillStatus } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { isQueued, JOBS, stopOf } from "../../api/job.ts";
import { sameJson } from "../../api/json.ts";
import { keyOf, type ObjectRef } from "../../api/kubernetes.ts";
import { LIMITS } from "../../api/limits.ts";
import { messageOf, quote } from "../../api/text.ts";
import { timeMs } from "../../api/time.ts";
import { ApiError, hasStatus, settlesAtOf } from "../../kube/api-error.ts";
import type { WorkQueue } from "../../kube/work-queue.ts";
import { backfillTicks } from "../../schedule/backfill.ts";
import { Exclusion } from "../../schedule/exclusion.ts";
import { ScheduleError } from "../../schedule/schedule-error.ts";
import { zoneNameOf } from "../../schedule/timetable.ts";
import { zoneNamed } from "../../schedule/zone.ts";
import { type Context, familyOf, identityOf } from "../context.ts";
import type { Calendars } from "../cron/calendars.ts";
import { problemOf } from "../cron/track.ts";
import type { JobQueueController } from "../job-queue/controller.ts";
import { kill } from "../kill.ts";
import { backfillJob } from "./backfill-job.ts";
import { progressOf, storedBackfill } from "./progress.ts";

const POLL_MS = 2000;

const UNREADABLE = `its annotation cannot be read, or is one of over ${LIMITS.backfills.max}; remove it, and use tenpu backfill`;

/** What only a reconcile can find out about a backfill. */
interface Outlook {
  /** Its ticks, without the excluded ones. Undefined while they are not known. */
  readonly ticks?: readonly number[];
  readonly message?: string;
  readonly invalid?: true;
}

export class BackfillController {
  readonly #context: Context;
  readonly #gate: JobQueueController;
  readonly #calendars: Calendars;
  readonly #queue: WorkQueue;
  /** By JobConfig, then by ID. */
  readonly #outlooks = new Map<string, Map<string, Outlook>>();
  /** By JobConfig: the backfill whose last create went unanswered. Others must not pass that Job. */
  readonly #unanswered = new Map<string, { id: string; ref: ObjectRef }>();
  readonly #ticks = new LRUCache<string, number[]>({ max: 64 });
  #onReport: (key: string) => void = () => undefined;

  constructor(context: Context, gate: JobQueueController, calendars: Calendars) {
    this.#context = context;
    this.#gate = gate;
    this.#calendars = calendars;
    this.#queue = context.queue({
      name: "BackfillController",
      priority: "routine",
      reconcile: (key) => this.#reconcile(key).finally(() => this.#onReport(key)),
    });
    context.configs.subscribe(({ object, before, gone }) => {
      const { generation, annotations } = object.metadata;
      const changed =
        generation !== before?.metadata.generation ||
        !sameJson(annotations, before?.metadata.annotations);
      const concerned =
        this.#outlooks.has(identityOf(object)) || (changed && backfillsOf(object).size > 0);
      if (gone)
        for (const memory of [this.#outlooks, this.#unanswered]) memory.delete(identityOf(object));
      else if (concerned && (changed || this.#unanswered.has(identityOf(object))))
        this.#queue.add(keyOf(object.metadata));
    });
    gate.onCancel((config) => {
      if (this.#outlooks.has(identityOf(config))) this.#queue.add(keyOf(config.metadata));
    });
    context.jobs.subscribe(({ object }) => {
      const concerned =
        object.spec.type === "Backfill" || this.#outlooks.has(familyOf(object) ?? "");
      const config = concerned && context.configOf(object);
      if (config) this.#queue.add(keyOf(config.metadata));
    });
  }

  onReport(listener: (key: string) => void): void {
    this.#onReport = listener;
  }

  reportOn(config: JobConfig): BackfillStatus[] | undefined {
    const statuses = [...backfillsOf(config)].map(([id, request]) =>
      this.#statusOf(config, id, request),
    );
    return statuses.length > 0 ? statuses : undefined;
  }

  #statusOf(config: JobConfig, id: string, request: BackfillRequest | undefined): BackfillStatus {
    const stored = storedBackfill(config, id);
    if (stored?.state === "Completed") return stored;
    const progress = progressOf(config, id, this.#context.jobsOf(config));
    if (!request) return { id, state: "Invalid", message: UNREADABLE, ...progress };
    const { ticks, message, invalid } = this.#outlooks.get(identityOf(config))?.get(id) ?? {};
    const throughMs = timeMs(progress.counted?.through) ?? -1;
    const remaining = ticks?.filter((tickMs) => tickMs > throughMs).length;
    let state: BackfillStatus["state"] = invalid ? "Invalid" : "Running";
    if (progress.active === 0 && request.cancelled) state = "Cancelled";
    else if (progress.active === 0 && remaining === 0) state = "Completed";
    return {
      id,
      state,
      message,
      from: request.from,
      to: request.to,
      remaining: remaining ?? stored?.remaining,
      ...progress,
    };
  }

  async #reconcile(key: string): Promise<undefined> {
    const config = this.#context.configs.get(key);
    if (!config || config.metadata.deletionTimestamp) return;
    const requests = backfillsOf(config);
    const open = [...requests].flatMap(([id, request]) =>
      request && !request.cancelled && storedBackfill(config, id)?.state !== "Completed"
        ? [{ id, request }]
        : [],
    );
    const due = await this.#dueAmong(config, open);
    const outlooks = new Map<string, Outlook>();
    for (const { id, request } of open) outlooks.set(id, await this.#look(config, request));
    // A calendar may have taken a while, and a cancellation must not be overtaken.
    const current = this.#context.configs.get(key);
    if (current?.metadata.uid !== config.metadata.uid) return;
    if (open.length > 0) this.#outlooks.set(identityOf(config), outlooks);
    else this.#outlooks.delete(identityOf(config));
    if (!sameJson(current.metadata.annotations, config.metadata.annotations)) return;
    await this.#withdraw(current, requests);
    for (const { id, request } of due) {
      const outlook = outlooks.get(id) ?? {};
      try {
        await this.#advance(id, request, outlook, key);
      } catch (error) {
        outlooks.set(id, { ...outlook, message: `cannot create a Job: ${messageOf(error)}` });
        throw error;
      }
      if (outlook.message && !outlook.invalid) this.#queue.addAfter(key, POLL_MS);
    }
  }

  /** The backfills that may create a Job now: all, unless one has a create that went unanswered. */
  async #dueAmong<T extends { id: string }>(config: JobConfig, open: T[]): Promise<T[]> {
    const unanswered = this.#unanswered.get(identityOf(config));
    if (!unanswered) return open;
    const first = open.filter(({ id }) => id === unanswered.id);
    if (first.length > 0) return first;
    // That backfill is over, so no second create will show whether its Job is in the queue.
    await this.#context.jobs.refresh(unanswered.ref);
    this.#unanswered.delete(identityOf(config));
    return open;
  }

  /** A Job of a cancelled backfill that has not started is killed; one that has is left to end. */
  async #withdraw(config: JobConfig, requests: ReturnType<typeof backfillsOf>): Promise<void> {
    for (const job of this.#context.jobsOf(config)) {
      const id = backfillOf(job)?.id;
      const unwanted = id !== undefined && (requests.get(id)?.cancelled ?? !requests.has(id));
      if (unwanted && isQueued(job) && !stopOf(job, this.#context.clock.nowMs()))
        await kill(this.#context, job);
    }
  }

  async #look(config: JobConfig, request: BackfillRequest): Promise<Outlook> {
    const [settings, key] = [this.#context.settings(), keyOf(config.metadata)];
    const cacheKey = JSON.stringify([key, request, settings.cron]);
    try {
      const all = this.#ticks.get(cacheKey) ?? backfillTicks(request, settings.cron, key);
      this.#ticks.set(cacheKey, all);
      const days = await this.#calendars.daysOf(config);
      if (typeof days === "string") return { message: `held, since ${days}` };
      const exclusion = new Exclusion(zoneNamed(zoneNameOf(request, settings.cron)), days);
      const ticks = days.length > 0 ? all.filter((tickMs) => !exclusion.covers(tickMs)) : all;
      const problem = problemOf(config, settings) ?? summarize(checkSchedulable(config.spec));
      if (problem) return { ticks, message: `held, since the JobConfig is not valid: ${problem}` };
      const early = (ticks.at(-1) ?? 0) > this.#context.clock.nowMs();
      return early
        ? { ticks, message: "held, since its range reaches into the future" }
        : { ticks };
    } catch (error) {
      if (error instanceof ScheduleError) return { invalid: true, message: error.message };
      throw error;
    }
  }

  async #advance(
    id: string,
    request: BackfillRequest,
    { ticks, message }: Outlook,
    key: string,
  ): Promise<void> {
    const { client, configs, jobs, jobsOf, settings, lateCreates, telemetry } = this.#context;
    // Read in the same turn as the Jobs: one goes only after this status has counted it.
    const config = configs.get(key);
    if (config?.metadata.uid !== request.uid || message || !this.#gate.hasSpareSlot(config)) return;
    const { active, counted } = progressOf(config, id, jobsOf(config));
    const throughMs = timeMs(counted?.through) ?? -1;
    const tickMs = ticks?.find((each) => each > throughMs);
    if (tickMs === undefined || active >= request.parallel) return;
    const draft = backfillJob(config, id, tickMs, settings());
    const ref = { name: "", ...draft.metadata };
    try {
      jobs.absorb(await client.create(JOBS, draft));
      this.#unanswered.delete(identityOf(config));
      telemetry.acted(config, "Backfilled");
    } catch (error) {
      const settlesAtMs = settlesAtOf(error);
      if (settlesAtMs !== undefined) {
        lateCreates.expect(keyOf(ref), settlesAtMs);
        this.#unanswered.set(identityOf(config), { id, ref });
      }
      const namesake = hasStatus(error, 409) ? await jobs.refresh(ref) : undefined;
      if (!namesake) throw error;
      if (familyOf(namesake) !== identityOf(config))
        throw new ApiError(409, `another Job has the name ${quote(ref.name)}`, { cause: error });
    }
  }
}
