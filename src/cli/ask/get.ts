import type { Job } from "../../api/job.ts";
import type { KubeObject } from "../../api/kubernetes.ts";
import { findJob, findRun } from "../../manage/find-job.ts";
import { find, type Session } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { noteArchivedJob } from "../output/archive-notes.ts";
import { NOTIFIER_VIEW } from "../output/notifier-view.ts";
import { type Format, printList, printObject } from "../output/objects.ts";
import { RUN_VIEW } from "../output/run-view.ts";
import { Table } from "../output/table.ts";
import { say } from "../output/terminal.ts";
import { viewContextFor } from "../output/view-context.ts";
import { JOB_CONFIG_VIEW, JOB_VIEW, textOf, type View, type ViewContext } from "../output/views.ts";

export interface GetFlags extends ClusterFlags {
  readonly output: Format;
}

function describe<T extends KubeObject>(
  context: ViewContext,
  view: View<T>,
  object: T,
  detailed: boolean,
): void {
  const facts = [
    ["Name", object.metadata.name],
    ["Namespace", object.metadata.namespace],
    ...view.facts(object, context),
  ];
  new Table().print(
    facts.flatMap(([label = "", value = ""]) =>
      value === "" ? [] : [[`${label}:`, String(value)]],
    ),
  );
  for (const rows of [view.parts(object, detailed), view.past?.(object) ?? []]) {
    if (rows.length <= 1) continue;
    say();
    new Table().print(textOf(rows));
  }
}

async function show<T extends KubeObject>(
  session: Session,
  view: View<T>,
  finding: readonly Promise<T>[],
  output: Format,
): Promise<void> {
  const objects = await Promise.all(finding);
  const described = output === "pretty" || output === "detail";
  const context = described && (await viewContextFor(session, objects, session));
  if (!described && objects.length > 1) printList(objects, output);
  else {
    for (const [i, object] of objects.entries()) {
      if (i > 0) say();
      if (context) describe(context, view, object, output === "detail");
      else printObject(object, output);
    }
  }
}

async function jobNamed(session: Session, name: string): Promise<Job> {
  const found = await findJob(session, name);
  noteArchivedJob(found);
  return found.job;
}

export function get(
  kind: "Job" | "JobConfig" | "Notifier" | "Run",
  names: readonly string[],
  flags: GetFlags,
): Promise<void> {
  return inCluster(flags, (session) => {
    const showAll = <T extends KubeObject>(
      view: View<T>,
      findOne = (within: Session, name: string) => find(within, view.resource, name),
    ): Promise<void> =>
      show(
        session,
        view,
        names.map((name) => findOne(session, name)),
        flags.output,
      );
    if (kind === "Job") return showAll(JOB_VIEW, jobNamed);
    if (kind === "Run") return showAll(RUN_VIEW, findRun);
    return kind === "Notifier" ? showAll(NOTIFIER_VIEW) : showAll(JOB_CONFIG_VIEW);
  });
}
