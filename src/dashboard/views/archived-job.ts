/** The view of a Job that may be in the archive only. */
import { keyOf } from "../../api/kubernetes.ts";
import { jobOfRun } from "../../api/run.ts";
import { quote } from "../../api/text.ts";
import { ArchiveUnavailable, newestRun, orUnavailable } from "../../manage/archive.ts";
import type { ClusterCache } from "../cluster-cache.ts";
import type { Content } from "../feed.ts";
import type { JobView, Ref } from "../protocol.ts";
import type { Scope } from "../scope.ts";
import { jobView, viewOfJob } from "./job.ts";

/** `absent` stands in where the archive has nothing to add. */
async function fromArchive(
  cache: ClusterCache,
  scope: Scope,
  { namespace, name, field }: Ref & { field: "metadata.name" | "spec.jobName" },
  absent: Content<never>,
): Promise<Content<JobView>> {
  const { value, error } = await cache.archive.awaited([field, namespace, name], async () => ({
    run: await orUnavailable(newestRun({ ...cache.session, namespace }, { [field]: name })),
  }));
  const unknown = (cause: string): Content<never> => ({
    problem: { kind: "archive", message: `${quote(name)} may be in the archive, but ${cause}` },
  });
  if (!value) return error ? unknown(`it cannot be read: ${error}`) : {};
  const { run } = value;
  if (run instanceof ArchiveUnavailable)
    return run.reason === "none" ? absent : unknown(run.message);
  const job = run && jobOfRun(run);
  if (!job) return absent;
  const present = scope.jobs.get(keyOf(job.metadata));
  const isPresent = present?.metadata.uid === job.metadata.uid;
  return { view: viewOfJob(cache, scope, isPresent ? { job: present } : { job, run }) };
}

/** The Job of that name, or else the last one that had it. */
export async function jobOrRunView(
  cache: ClusterCache,
  scope: Scope,
  ref: Ref,
): Promise<Content<JobView>> {
  const { view, problem } = jobView(cache, scope, ref);
  return problem?.kind === "missing"
    ? fromArchive(cache, scope, { ...ref, field: "spec.jobName" }, { problem })
    : { view, problem };
}

export function runView(cache: ClusterCache, scope: Scope, ref: Ref): Promise<Content<JobView>> {
  const message = `No archive has a Job’s run ${quote(ref.name)} in namespace ${quote(ref.namespace)}.`;
  return fromArchive(
    cache,
    scope,
    { ...ref, field: "metadata.name" },
    { problem: { kind: "missing", message } },
  );
}
