import type { JobConfig } from "../../api/job-config.ts";
import type { Job } from "../../api/job.ts";
import type { Run } from "../../api/run.ts";
import { explain, runToSuggest } from "../../manage/why.ts";
import type { ClusterCache } from "../cluster-cache.ts";
import type { Explanation } from "../protocol.ts";
import type { Scope } from "../scope.ts";

/** The answer of `tenpu why`. `archived` is given for a Job that comes from the archive. */
export function whyOf(
  { probe, archive, session }: ClusterCache,
  scope: Scope,
  object: Job | JobConfig,
  archived?: Run,
): Explanation[] {
  const { namespace = "", uid } = object.metadata;
  const run =
    archived ??
    archive.latest(["why", uid], () => runToSuggest({ ...session, namespace }, object)).value;
  const state = { ...scope.objectsIn(namespace), run, nowMs: probe.nowMs, choice: session.choice };
  return explain(object, state, probe.leaderless);
}
