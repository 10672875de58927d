import { JOB_CONFIGS, type JobConfig } from "../../api/job-config.ts";
import type { KubeObject } from "../../api/kubernetes.ts";
import type { Session } from "../../manage/session.ts";
import { WaitingJobs } from "../../manage/waiting-jobs.ts";
import type { ViewContext } from "./views.ts";

const hasActiveJobs = (object: KubeObject): boolean =>
  object.kind === JOB_CONFIGS.kind && Boolean((object as JobConfig).status?.active);

/** Jobs are read only where they can bear on a JobConfig's state: now, or later under `watchJobs`. */
export async function viewContextFor(
  session: Session,
  objects: readonly KubeObject[],
  { namespace, watchJobs }: { namespace?: string; watchJobs?: boolean },
): Promise<ViewContext> {
  const { client, clock, choice } = session;
  const waitingJobs = new WaitingJobs();
  const [{ aheadMs }] = await Promise.all([
    client.about().catch(() => ({ aheadMs: 0 })),
    (watchJobs || objects.some(hasActiveJobs)) && waitingJobs.read(session, namespace, watchJobs),
  ]);
  return {
    choice,
    waitingJobs,
    get nowMs() {
      return clock.nowMs() + aheadMs;
    },
  };
}
