import { JOBS } from "../../api/job.ts";
import { find } from "../../manage/session.ts";
import { rerunJob } from "../../manage/start.ts";
import { inCluster } from "../cluster.ts";
import { reportStarted, requestOf, type StartFlags } from "./run/started-job.ts";

export function rerun(name: string, flags: StartFlags): Promise<void> {
  return inCluster(flags, async (session) => {
    const request = requestOf(flags, session.clock.nowMs());
    await reportStarted(
      session,
      await rerunJob(session, await find(session, JOBS, name), request),
      flags,
    );
  });
}
