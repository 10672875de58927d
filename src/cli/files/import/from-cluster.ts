/** `tenpu import --from-cluster`, and with `--apply` the hand-over. */
import type { JsonObject } from "../../../api/json.ts";
import { keyOf, type Resource } from "../../../api/kubernetes.ts";
import { messageOf, plural, quote } from "../../../api/text.ts";
import { hasStatus } from "../../../kube/api-error.ts";
import {
  CRON_JOBS,
  type CronJob,
  HandOver,
  isSuspendedByUser,
  wayBack,
} from "../../../manage/hand-over.ts";
import { ifAllowed, type Session } from "../../../manage/session.ts";
import { type Imported, importManifests } from "../../../manifests/import/import.ts";
import type { Manifest } from "../../../manifests/read.ts";
import { type ClusterFlags, inCluster } from "../../cluster.ts";
import { confirmed } from "../../output/confirm.ts";
import { Table } from "../../output/table.ts";
import { remark, say, warn } from "../../output/terminal.ts";
import { printImport, summarizeImport } from "./output.ts";

export interface LiveImportFlags extends ClusterFlags {
  readonly strict?: boolean;
  readonly allNamespaces?: boolean;
  readonly selector?: string;
  readonly apply?: boolean;
  readonly yes?: boolean;
}

const keda = (kind: string): Resource => ({
  apiVersion: "keda.sh/v1alpha1",
  kind,
  plural: `${kind.toLowerCase()}s`,
});

async function readLive(
  { client, namespace: own }: Session,
  names: readonly string[],
  flags: LiveImportFlags,
): Promise<Manifest[]> {
  const namespace = flags.allNamespaces ? undefined : own;
  const selection = { namespace, labelSelector: flags.selector };
  const scaled = await client.list(keda("ScaledJob"), selection).catch((error: unknown) => {
    if (!hasStatus(error, 404)) warn(`ScaledJobs are left out: ${messageOf(error)}`);
    return { items: [] };
  });
  const all = [...(await client.list(CRON_JOBS, selection)).items, ...scaled.items];
  const absent = names.find((name) => !all.some(({ metadata }) => metadata.name === name));
  if (absent !== undefined)
    throw new Error(
      `there is no CronJob or ScaledJob ${quote(absent)} there; check the name, or pass -n`,
    );
  const lists =
    scaled.items.length > 0
      ? [
          client.list(keda("TriggerAuthentication"), { namespace }),
          client.list(keda("ClusterTriggerAuthentication")),
        ]
      : [];
  const authentications = (await Promise.all(lists.map(ifAllowed))).flatMap(
    (list) => list?.items ?? [],
  );
  const chosen = all.filter(
    ({ metadata, kind }) =>
      (names.length === 0 || names.includes(metadata.name)) && (!flags.apply || kind === "CronJob"),
  );
  if (flags.apply && scaled.items.length > 0)
    warn("ScaledJobs are not handed over; import them without --apply, and pause them yourself");
  return [...chosen, ...authentications].map((object) => ({
    file: `namespace ${object.metadata.namespace ?? ""}`,
    object: object as unknown as JsonObject,
    lineOf: () => undefined,
  }));
}

async function handOverAll(session: Session, { converted }: Imported, yes: boolean): Promise<void> {
  const pairs = converted.map(({ source, config }) => ({
    cronJob: source as unknown as CronJob,
    config,
  }));
  const rows = pairs.map(({ cronJob, config: { metadata, spec } }) => [
    keyOf(cronJob.metadata),
    metadata.name ?? "",
    spec.schedule?.cron.expression ?? "",
    isSuspendedByUser(cronJob)
      ? "create it, disabled"
      : `create it, suspend the CronJob, ${spec.concurrency.policy === "Allow" ? "" : "let its run end, "}start it`,
  ]);
  new Table().print([["CRONJOB", "JOBCONFIG", "SCHEDULE", "PLAN"], ...rows]);
  if (!yes && !(await confirmed(`Hand over ${plural(pairs.length, "CronJob")}?`)))
    throw new Error("nothing was changed; answer y, or pass --yes");
  say("The way back:");
  for (const { cronJob, config } of pairs.filter((pair) => !isSuspendedByUser(pair.cronJob)))
    for (const line of wayBack(cronJob, config.metadata.name ?? "", session.choice))
      say(`  ${line}`);
  await Promise.all(
    pairs.map(async ({ cronJob, config }) => {
      const tell = (message: string): void => say(`CronJob ${keyOf(cronJob.metadata)}: ${message}`);
      await new HandOver(session, cronJob, config, tell).run().then(tell, (error: unknown) => {
        remark(`error: CronJob ${keyOf(cronJob.metadata)}: ${messageOf(error)}`);
        process.exitCode = 1;
      });
    }),
  );
}

export function importLive(names: readonly string[], flags: LiveImportFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const imported = importManifests(await readLive(session, names, flags), {
      strict: flags.strict ?? false,
      nowMs: session.clock.nowMs(),
    });
    if (!flags.apply) printImport(imported);
    else if (summarizeImport(imported) && imported.converted.length > 0)
      await handOverAll(session, imported, flags.yes ?? false);
  });
}
