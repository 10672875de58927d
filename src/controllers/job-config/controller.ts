/** The only writer of a JobConfig's status. */
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { sameJson } from "../../api/json.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { tickSettingsOf } from "../../api/settings.ts";
import type { WorkQueue } from "../../kube/work-queue.ts";
import type { BackfillController } from "../backfill/controller.ts";
import { type Context, groupKeyOf } from "../context.ts";
import { groupStatusOf } from "../job-queue/group.ts";
import type { CronController } from "../cron/controller.ts";
import type { ScaleController } from "../scale/controller.ts";
import { differsOnlyInProgress, statusOf } from "./status.ts";

/** A Job passes through several phases in its first moments; one write covers them. */
const COALESCE_MS = 500;
/** That a listed Job has gone from Pending to Running is worth a write of its own only this late. */
const PROGRESS_MS = 30_000;

export class JobConfigController {
  readonly #context: Context;
  readonly #cron: CronController;
  readonly #queue: WorkQueue;
  /** By key: the monotonic time since which such progress has been waiting. */
  readonly #progressSinceMs = new Map<string, number>();
  readonly #backfills: BackfillController;
  readonly #scale: ScaleController;

  constructor(
    context: Context,
    cron: CronController,
    backfills: BackfillController,
    scale: ScaleController,
  ) {
    this.#scale = scale;
    this.#backfills = backfills;
    this.#context = context;
    this.#cron = cron;
    this.#queue = context.queue({
      name: "JobConfigController",
      priority: "routine",
      reconcile: (key) => this.#reconcile(key),
    });
    const addSoon = (key: string): void => this.#queue.addAfter(key, COALESCE_MS);
    cron.onReport(addSoon);
    backfills.onReport(addSoon);
    scale.onReport(addSoon);
    context.configs.subscribe(({ object, before, gone }) => {
      addSoon(keyOf(object.metadata));
      if (!gone && sameJson(object.spec.concurrency.group, before?.spec.concurrency.group)) return;
      const members = [groupKeyOf(object), groupKeyOf(before)].flatMap((group) =>
        context.membersOf(group ?? ""),
      );
      for (const { metadata } of members) addSoon(keyOf(metadata));
    });
    context.jobs.subscribe(({ object, before }) => {
      for (const config of [context.configOf(object), before && context.configOf(before)]) {
        if (config) addSoon(keyOf(config.metadata));
      }
    });
  }

  async #reconcile(key: string): Promise<undefined> {
    const { client, configs, clock, jobsOf, membersOf, settings } = this.#context;
    const config = configs.get(key);
    const report = config && this.#cron.reportOn(config);
    const sinceMs = this.#progressSinceMs.get(key) ?? clock.monotonicMs();
    this.#progressSinceMs.delete(key);
    if (!config || !report) return;
    const status = {
      ...statusOf(
        config,
        jobsOf(config),
        { ...report, scale: this.#scale.reportOn(config) },
        clock.nowMs(),
      ),
      cronSettings: config.spec.schedule && tickSettingsOf(settings()),
      group: groupStatusOf(config, membersOf(groupKeyOf(config) ?? "")),
      backfills: this.#backfills.reportOn(config),
    };
    if (sameJson(status, config.status)) return;
    const leftMs = sinceMs + PROGRESS_MS - clock.monotonicMs();
    if (leftMs > 0 && differsOnlyInProgress(status, config.status)) {
      this.#progressSinceMs.set(key, sinceMs);
      this.#queue.addAfter(key, leftMs);
      return;
    }
    const stored = await configs.settle(
      config,
      client.replaceStatus(JOB_CONFIGS, { ...config, status }),
    );
    if (stored && stored.status?.scheduledSince === undefined) {
      const message = "the CRDs are not Tenpu's and drop part of the status; apply those in crds/";
      this.#context.events.warn(config, "OutdatedCRDs", message);
    }
  }
}
