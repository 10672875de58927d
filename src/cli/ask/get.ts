import type { KubeObject } from "../../api/kubernetes.ts";
import { find, type Session } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { NOTIFIER_VIEW } from "../output/notifier-view.ts";
import { type Format, printList, printObject } from "../output/objects.ts";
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
  names: readonly string[],
  output: Format,
): Promise<void> {
  const objects = await Promise.all(names.map((name) => find(session, view.resource, name)));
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

export function get(
  kind: "Job" | "JobConfig" | "Notifier",
  names: readonly string[],
  flags: GetFlags,
): Promise<void> {
  return inCluster(flags, (session) => {
    if (kind === "Job") return show(session, JOB_VIEW, names, flags.output);
    if (kind === "Notifier") return show(session, NOTIFIER_VIEW, names, flags.output);
    return show(session, JOB_CONFIG_VIEW, names, flags.output);
  });
}
