/** What a view of past runs says when it has less than the archive would give. */
import type { JSX } from "preact";
import type { ArchiveProblem } from "../../history-protocol.ts";
import { Banner, WithCommand } from "./notices.tsx";

const LIMIT =
  "Shown are the Jobs that still exist, and the last results in each JobConfig’s status.";

export function ArchiveBanner({
  problem,
  error,
}: {
  problem: ArchiveProblem | undefined;
  error?: string;
}): JSX.Element | null {
  if (error)
    return (
      <Banner tone="failed" title="The runs cannot be read.">
        The page keeps trying. The cause: <WithCommand line={error} />
      </Banner>
    );
  if (!problem) return null;
  if (problem.reason === "none")
    return (
      <Banner tone="off" title="This cluster has no archive.">
        {LIMIT} The chart’s <code>archive.enabled</code> keeps every run and its log.
      </Banner>
    );
  return (
    <Banner
      tone={problem.reason === "down" ? "failed" : "warning"}
      title="Older runs are not shown."
    >
      {LIMIT} The cause: <WithCommand line={problem.message} />
    </Banner>
  );
}
