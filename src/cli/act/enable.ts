import { keyOf } from "../../api/kubernetes.ts";
import { commandLine } from "../../manage/command-line.ts";
import { setDisabled } from "../../manage/edit.ts";
import { findJobConfig } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { say, warn } from "../output/terminal.ts";

export function enable(name: string, flags: ClusterFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const config = await findJobConfig(session, name);
    const changed = await setDisabled(session, config, false);
    say(
      `The schedule of JobConfig ${keyOf(config.metadata)} is ${changed ? "now" : "already"} enabled`,
    );
    if (config.status?.stopAfter?.stoppedBy)
      warn(
        `stopAfter has stopped it; start it with: ${commandLine(session, "tenpu", "resume", name)}`,
      );
  });
}
