import { keyOf } from "../../api/kubernetes.ts";
import { setDisabled } from "../../manage/edit.ts";
import { findJobConfig } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { say, warn } from "../output/terminal.ts";

export function disable(name: string, flags: ClusterFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const config = await findJobConfig(session, name);
    const changed = await setDisabled(session, config, true);
    say(
      `The schedule of JobConfig ${keyOf(config.metadata)} is ${changed ? "now" : "already"} disabled`,
    );
    if (config.spec.scale)
      warn("its triggers still start Jobs; set spec.scale.paused to stop those");
  });
}
