/** Follows one Job to its end. */
import { isTerminal } from "../api/job-status.ts";
import { type Job, JOBS } from "../api/job.ts";
import { quote } from "../api/text.ts";
import { follow } from "./follow.ts";
import type { Session } from "./session.ts";

export function describeJob({ status }: Job): string {
  const { queueing, waiting, finished } = status?.condition ?? {};
  const message = (queueing ?? waiting ?? finished)?.message;
  return `${status?.phase ?? "created"}${message ? `: ${message}` : ""}`;
}

/** Resolves to the first version of the Job that has ended, or of which `enough` says so. */
export function watchJob(session: Session, job: Job, enough: (job: Job) => boolean): Promise<Job> {
  const { namespace, name, uid, resourceVersion } = job.metadata;
  return new Promise((resolve, reject) => {
    let over = false;
    const look = (current: Job, gone: boolean): void => {
      if (over || current.metadata.uid !== uid) return;
      over = enough(current) || isTerminal(current.status);
      if (over) resolve(current);
      else if (gone)
        reject(new Error(`Job ${quote(name)} was deleted before its end could be seen`));
    };
    look(job, false);
    const from = {
      selection: { namespace, fieldSelector: `metadata.name=${name}` },
      listed: { items: [job], resourceVersion },
    };
    follow(session, JOBS, from, look).catch(reject);
  });
}
