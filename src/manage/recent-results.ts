/** The results that a JobConfig's status keeps after their Jobs are gone. */
import type { RecentResult } from "../api/job-config-status.ts";
import type { JobConfig } from "../api/job-config.ts";
import type { Job } from "../api/job.ts";
import { scheduledJobName } from "../api/names.ts";

export type NamedResult = RecentResult & { readonly name: string };

/** Newest first, without those of `existing`. */
export function recentResultsOf(
  { metadata, status }: JobConfig,
  existing: readonly Job[] = [],
): NamedResult[] {
  if (!status?.recentResults) return [];
  const names = new Set(existing.map((job) => job.metadata.name));
  return status.recentResults
    .map((each) => ({
      ...each,
      name: each.name ?? scheduledJobName(metadata.name, Date.parse(each.scheduledTime)),
    }))
    .filter(({ name }) => !names.has(name));
}
