import { quote } from "../../api/text.ts";
import { resumeSchedule } from "../../manage/edit.ts";
import { findJobConfig } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { say, warn } from "../output/terminal.ts";

export function resume(name: string, flags: ClusterFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const config = await findJobConfig(session, name);
    if (config.spec.schedule?.disabled) warn("its schedule is disabled, and stays so");
    if (!config.status?.stopAfter?.stoppedBy) {
      say(`JobConfig ${quote(name)} is not stopped; nothing was changed`);
      return;
    }
    await resumeSchedule(session, config);
    say(`JobConfig ${quote(name)} resumed; its stopAfter counters start again from 0`);
  });
}
