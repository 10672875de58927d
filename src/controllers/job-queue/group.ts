/** The limit of a concurrency group, which each member gives for itself. */
import type { JobConfigStatus } from "../../api/job-config-status.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { quote } from "../../api/text.ts";

const askedBy = ({ spec }: JobConfig): number => spec.concurrency.group?.limit ?? 1;

export function groupLimitOf(members: readonly JobConfig[]): number {
  return members.reduce((lowest, member) => Math.min(lowest, askedBy(member)), Infinity);
}

export function groupStatusOf(
  { spec }: JobConfig,
  members: readonly JobConfig[],
): JobConfigStatus["group"] {
  if (!spec.concurrency.group) return undefined;
  const [{ name }, limit] = [spec.concurrency.group, groupLimitOf(members)];
  if (members.every((member) => askedBy(member) === limit)) return { name, limit };
  const [lowest = ""] = members
    .filter((member) => askedBy(member) === limit)
    .map(({ metadata }) => metadata.name)
    .sort();
  return {
    name,
    limit,
    message: `the members disagree, so the lowest limit holds: ${limit}, from JobConfig ${quote(lowest)}`,
  };
}
