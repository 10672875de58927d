/** The switch from a running Furiko to a Tenpu that stands by beside it. */
import { problemOf } from "../../admission/job-config.ts";
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { JOB_RULES } from "../../api/job.ts";
import { keyOf, type ObjectRef } from "../../api/kubernetes.ts";
import { SHARED_LEASE_IDENTITY } from "../../api/names.ts";
import { DEFAULT_SETTINGS } from "../../api/settings.ts";
import { plural } from "../../api/text.ts";
import { commandLine } from "../command-line.ts";
import { checkCrds } from "../doctor.ts";
import { leadersOf } from "../leader.ts";
import type { Session } from "../session.ts";
import { isWanted, releaseLease, stop } from "./deployments.ts";
import { findFuriko, furikoSettings, liveWebhooks, removeWebhooks, schedulerOf } from "./furiko.ts";
import { setJobRules } from "./job-rules.ts";
import { type Plan, type Step, until } from "./step.ts";

async function checkInstalled(session: Session): Promise<void> {
  const { aheadMs } = await session.client.about();
  const leaders = await leadersOf(session, session.clock.nowMs() + aheadMs);
  if (!leaders?.some(({ alive }) => alive))
    throw new Error(
      "no Tenpu is running; install the chart beside Furiko first, and it stands by until the switch",
    );
  const [result, message] = await checkCrds(session);
  if (result === "failed") throw new Error(message);
}

export async function planFromFuriko(session: Session, lease: Required<ObjectRef>): Promise<Plan> {
  const { client, choice } = session;
  const furiko = await findFuriko(session, lease);
  await checkInstalled(session);
  const [webhooks, { items: configs }] = await Promise.all([
    liveWebhooks(session),
    client.list(JOB_CONFIGS),
  ]);
  const deployments = [furiko.controller, furiko.webhook].filter((each) => each !== undefined);
  const closing = [
    "Tenpu schedules now. Never delete Furiko's CRDs, or its whole manifest: that deletes every JobConfig and Job.",
    `To go back, keep namespace ${lease.namespace}, and run: ${commandLine({ choice }, "tenpu", "migrate", "to-furiko", "--furiko-lease", keyOf(lease))}`,
  ];
  const untouched = webhooks.length > 0 || deployments.some(isWanted);
  if (!untouched && (await schedulerOf(session, lease)) === "Tenpu") return { steps: [], closing };

  const settings = { ...DEFAULT_SETTINGS, cron: await furikoSettings(session, furiko) };
  const invalid = configs.flatMap((config) => {
    const problem = problemOf(config, settings);
    return problem
      ? `JobConfig ${keyOf(config.metadata)} will not run until it is mended: ${problem}`
      : [];
  });
  const steps: Step[] = [
    {
      // Left in place without its pods, they would refuse every Job.
      what: "Save Furiko's webhooks, and remove them",
      details: webhooks.map(({ kind, metadata }) => `${kind} ${metadata.name}`),
      run: () => removeWebhooks(session, furiko),
    },
    {
      what: "Stop Furiko. The pods of its Jobs keep running",
      details: deployments.map(({ metadata }) => `Deployment ${keyOf(metadata)}`),
      run: async () => {
        await stop(session, furiko.controller);
        await releaseLease(session, lease, (holder) => holder !== SHARED_LEASE_IDENTITY);
        await setJobRules(session, JOB_RULES);
        if (furiko.webhook) await stop(session, furiko.webhook);
      },
    },
    {
      what: `Wait until Tenpu has taken over ${plural(configs.length, "JobConfig")}`,
      details: invalid,
      run: async () => {
        const mend = `check the chart's furiko.lease and namespaces, and run: ${commandLine({ choice }, "tenpu", "doctor")}`;
        await until(
          session,
          `Tenpu to take the Lease ${keyOf(lease)}; ${mend}`,
          async () => (await schedulerOf(session, lease)) === "Tenpu",
        );
        await until(session, `Tenpu to report on every JobConfig; ${mend}`, async () =>
          (await client.list(JOB_CONFIGS)).items.every(
            ({ metadata, status }) => metadata.deletionTimestamp ?? status?.scheduledSince,
          ),
        );
      },
    },
  ];
  return { steps, closing };
}
