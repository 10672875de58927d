/** Asks Furiko's own webhook whether it takes each JobConfig. One that it cannot read stops all its schedules. */
import { JOB_CONFIGS, type JobConfig, type JobConfigSpec } from "../../api/job-config.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { GROUP } from "../../api/names.ts";
import { messageOf } from "../../api/text.ts";
import type { Session } from "../session.ts";
import { type Furiko, savedWebhooks, webhookResource } from "./furiko.ts";
import { reduceForFuriko } from "./losses.ts";
import { until } from "./step.ts";

const NAME = "tenpu-migration-check";
/** The webhook is put back for objects with this label alone, so that it does not judge Tenpu's Jobs. */
const labels = { "tenpu.dev/migration-check": "true" };

async function refusalOf(
  { client }: Session,
  { metadata }: JobConfig,
  spec: JobConfigSpec,
): Promise<string | undefined> {
  const { apiVersion, kind } = JOB_CONFIGS;
  const copy = {
    apiVersion,
    kind,
    metadata: { namespace: metadata.namespace, generateName: "check-", labels },
    spec,
  };
  return client.create(JOB_CONFIGS, copy, { dryRun: true }).then(() => undefined, messageOf);
}

/** Furiko's webhook must be running. Rejects if it refuses any. */
export async function checkWithFuriko(session: Session, furiko: Furiko): Promise<void> {
  const { client } = session;
  const saved = (await savedWebhooks(session, furiko)).find(({ kind }) =>
    kind.startsWith("Validating"),
  );
  const configs = (await client.list(JOB_CONFIGS)).items.filter(
    ({ metadata }) => !metadata.deletionTimestamp,
  );
  const [first] = configs;
  if (!saved || !first) return;
  const resource = webhookResource(saved.kind);
  // Under other names, so that an interrupted check is not taken for Furiko's own.
  const webhooks = saved.webhooks?.map((each) => ({
    ...each,
    name: each.name.replace(GROUP, "check.tenpu.dev"),
    objectSelector: { matchLabels: labels },
  }));
  await client.delete(resource, { name: NAME });
  await client.create(resource, { ...saved, metadata: { name: NAME }, webhooks });
  try {
    const template = {
      spec: { taskTemplate: { pod: { spec: { containers: [{ name: "main", image: "none" }] } } } },
    };
    await until(session, "Furiko's webhook to answer", async () =>
      Boolean(
        (
          await refusalOf(session, first, { template, concurrency: { policy: "Replace" } })
        )?.includes("Replace"),
      ),
    );
    const refusals: string[] = [];
    for (const config of configs) {
      const refusal = await refusalOf(session, config, reduceForFuriko(config).spec);
      if (refusal)
        refusals.push(
          `\n  ${keyOf(config.metadata)}: ${refusal.replace(/^admission webhook \S+ denied the request: /, "")}`,
        );
    }
    if (refusals.length > 0)
      throw new Error(
        `Furiko would refuse these JobConfigs; mend or delete them:${refusals.join("")}`,
      );
  } finally {
    await client.delete(resource, { name: NAME });
  }
}
