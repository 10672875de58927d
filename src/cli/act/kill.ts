import { JOBS } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { killJob } from "../../manage/edit.ts";
import { find } from "../../manage/session.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { type MomentFlags, momentOf } from "../flags/moment.ts";
import { say } from "../output/terminal.ts";

export interface KillFlags extends ClusterFlags, MomentFlags {
  readonly override?: boolean;
}

export function kill(name: string, flags: KillFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const laterMs = momentOf(flags, session.clock.nowMs());
    const { metadata, spec } = await killJob(
      session,
      await find(session, JOBS, name),
      laterMs ?? session.clock.nowMs(),
      flags.override ?? false,
    );
    say(
      `Job ${keyOf(metadata)} ${laterMs === undefined ? "is being killed" : `will be killed at ${spec.killTimestamp ?? ""}`}`,
    );
  });
}
