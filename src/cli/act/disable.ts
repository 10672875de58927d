import type { JobConfig } from "../../api/job-config.ts";
import { isQueued } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { plural } from "../../api/text.ts";
import { backfillsUnderWay } from "../../manage/backfill.ts";
import { commandLine } from "../../manage/command-line.ts";
import { setDisabled } from "../../manage/edit.ts";
import { findJobConfig, ifAllowed, jobsOf, type Session } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { say, warn } from "../output/terminal.ts";

/** The Jobs are counted afresh, since the status may lag. */
async function warnOfQueuedJobs(session: Session, config: JobConfig): Promise<void> {
  const queued =
    (await ifAllowed(jobsOf(session, config)))?.filter(isQueued).length ?? config.status?.queued;
  if (!queued) return;
  const list = commandLine(
    session,
    "tenpu",
    "list",
    "jobs",
    "--for",
    config.metadata.name,
    "--states",
    "Queued",
  );
  warn(`${plural(queued, "queued Job")} will still start, unless killed; see: ${list}`);
}

export function disable(name: string, flags: ClusterFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const config = await findJobConfig(session, name);
    const changed = await setDisabled(session, config, true);
    say(
      `The schedule of JobConfig ${keyOf(config.metadata)} is ${changed ? "now" : "already"} disabled`,
    );
    await warnOfQueuedJobs(session, config);
    for (const id of backfillsUnderWay(config))
      warn(
        `backfill ${id} goes on; stop it with: ${commandLine(session, "tenpu", "backfill", name, "--cancel", id)}`,
      );
    if (config.spec.scale)
      warn("its triggers still start Jobs; set spec.scale.paused to stop those");
  });
}
