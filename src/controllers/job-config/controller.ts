/** The only writer of a JobConfig's status. */
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { sameJson } from "../../api/json.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Context } from "../context.ts";
import type { CronController } from "../cron/controller.ts";
import { statusOf } from "./status.ts";

/** A Job passes through several phases in its first moments; one write covers them. */
const COALESCE_MS = 500;

export class JobConfigController {
  readonly #context: Context;
  readonly #cron: CronController;

  constructor(context: Context, cron: CronController) {
    this.#context = context;
    this.#cron = cron;
    const queue = context.queue({
      name: "JobConfigController",
      priority: "routine",
      reconcile: (key) => this.#reconcile(key),
    });
    const addSoon = (key: string): void => queue.addAfter(key, COALESCE_MS);
    cron.onReport(addSoon);
    context.configs.subscribe(({ object }) => addSoon(keyOf(object.metadata)));
    context.jobs.subscribe(({ object, before }) => {
      for (const config of [context.configOf(object), before && context.configOf(before)]) {
        if (config) addSoon(keyOf(config.metadata));
      }
    });
  }

  async #reconcile(key: string): Promise<undefined> {
    const { client, configs, clock, jobsOf } = this.#context;
    const config = configs.get(key);
    const report = config && this.#cron.reportOn(config);
    if (!config || !report) return;
    const status = statusOf(config, jobsOf(config), report, clock.nowMs());
    if (sameJson(status, config.status)) return;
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
