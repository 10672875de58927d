/** Tells the person where an answer about the past comes from. */
import { keyOf } from "../../api/kubernetes.ts";
import type { ArchiveUnavailable } from "../../manage/archive.ts";
import type { FoundJob } from "../../manage/find-job.ts";
import { remark, warn } from "./terminal.ts";

export function noteArchivedJob({ job, run }: FoundJob): void {
  if (run) remark(`Job ${keyOf(job.metadata)} comes from the archive.`);
}

/** `limit` says what the answer is limited to. An archive that should have answered fails the command. */
export function noteUnavailable(unavailable: ArchiveUnavailable | undefined, limit: string): void {
  if (unavailable?.reason === "none") remark(`This cluster has no archive, so ${limit}.`);
  else if (unavailable) {
    warn(`${limit}, since ${unavailable.message}`);
    process.exitCode = 1;
  }
}
