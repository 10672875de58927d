import { JOB_CONFIGS } from "../../api/job-config.ts";
import { plural } from "../../api/text.ts";
import { newestRun } from "../../manage/archive.ts";
import { clusterObjectsFor, firstRuns, readHistory } from "../../manage/history.ts";
import { notFound, type Session } from "../../manage/session.ts";
import { inCluster } from "../cluster.ts";
import { type PeriodFlags, periodOf } from "../flags/moment.ts";
import { noteUnavailable } from "../output/archive-notes.ts";
import { ObjectTable } from "../output/object-table.ts";
import { printList } from "../output/objects.ts";
import { RUN_VIEW } from "../output/run-view.ts";
import { remark } from "../output/terminal.ts";
import { viewContextFor } from "../output/view-context.ts";
import type { ListFlags } from "./list.ts";

export interface ListRunsFlags extends Omit<ListFlags, "watch" | "fieldSelector">, PeriodFlags {
  readonly for?: string;
  readonly failed?: boolean;
  /** 0 for all. */
  readonly limit: number;
}

/** A misspelt name must not pass for a JobConfig that never ran. One that is deleted may have runs. */
async function checkJobConfig(session: Session, name: string, hasArchive: boolean): Promise<void> {
  const { client, namespace } = session;
  const isKnown =
    (hasArchive && (await newestRun(session, { "spec.jobConfig": name }))) ||
    (name && (await client.get(JOB_CONFIGS, { namespace, name })));
  if (!isKnown) throw await notFound(session, [JOB_CONFIGS], name);
}

export function listRuns(flags: ListRunsFlags): Promise<void> {
  const { output, allNamespaces, failed, for: jobConfig, selector: labelSelector } = flags;
  const [period, limit] = [periodOf(flags, Date.now()), flags.limit || Infinity];
  return inCluster(flags, async (session) => {
    const namespace = allNamespaces ? undefined : session.namespace;
    const filter = { ...period, namespace, jobConfig, labelSelector, failed };
    const history = await readHistory(session, filter, await clusterObjectsFor(session, filter), {
      brief: output === "pretty" || output === "name",
      pageSize: limit + 1,
    });
    const [{ runs, more }, { unavailable }] = [await firstRuns(history, limit), history];
    noteUnavailable(
      unavailable,
      "only the Jobs that still exist and each JobConfig's last results are listed",
    );
    const isComplete = !unavailable || unavailable.reason === "none";
    if (runs.length === 0 && isComplete && namespace && jobConfig !== undefined)
      await checkJobConfig(session, jobConfig, !unavailable);
    if (output !== "pretty") printList(runs, output);
    else if (runs.length > 0)
      new ObjectTable(RUN_VIEW, await viewContextFor(session, [], {}), flags).print(runs);
    else if (isComplete) remark(`No runs found${namespace ? ` in namespace ${namespace}` : ""}.`);
    if (more)
      remark(
        `There are more than ${plural(limit, "run")}; raise --limit, or give --until for older ones.`,
      );
  });
}
