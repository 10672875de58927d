/** `tenpu enable` and `tenpu disable`. */
import { keyOf } from "../api/kubernetes.ts";
import { setDisabled } from "../manage/edit.ts";
import { findJobConfig } from "../manage/session.ts";
import { type ClusterFlags, inCluster } from "./cluster.ts";
import { say, warn } from "./terminal.ts";

export function setEnabled(name: string, enabled: boolean, flags: ClusterFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const config = await findJobConfig(session, name);
    const changed = await setDisabled(session, config, !enabled);
    say(
      `The schedule of JobConfig ${keyOf(config.metadata)} is ${changed ? "now" : "already"} ${enabled ? "enabled" : "disabled"}`,
    );
    if (enabled && config.status?.stopAfter?.stoppedBy)
      warn(`stopAfter has stopped it; start it with: tenpu resume ${name}`);
    if (!enabled && config.spec.scale)
      warn("its triggers still start Jobs; set spec.scale.paused to stop those");
  });
}
