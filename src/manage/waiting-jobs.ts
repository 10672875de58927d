import type { JobConfig } from "../api/job-config.ts";
import { type Job, jobConfigUidOf, JOBS } from "../api/job.ts";
import { follow } from "./follow.ts";
import { ifAllowed, type Session } from "./session.ts";

/** The started Jobs whose pods are not running, which can make a JobConfig Stuck. */
export class WaitingJobs {
  readonly #byJobConfig = new Map<string | undefined, Map<string, Job>>();

  #update(job: Job, gone = false): void {
    const owner = jobConfigUidOf(job);
    const own = this.#byJobConfig.get(owner) ?? new Map<string, Job>();
    if (!gone && job.status?.condition?.waiting) own.set(job.metadata.uid, job);
    else own.delete(job.metadata.uid);
    if (own.size > 0) this.#byJobConfig.set(owner, own);
    else this.#byJobConfig.delete(owner);
  }

  of({ metadata }: JobConfig): Job[] {
    return [...(this.#byJobConfig.get(metadata.uid)?.values() ?? [])];
  }

  /** With `watch`, it stays current until the session ends. A user who may not list Jobs gets none. */
  async read(session: Session, namespace: string | undefined, watch = false): Promise<void> {
    const selection = { namespace };
    const listed = await ifAllowed(session.client.list(JOBS, selection));
    for (const job of listed?.items ?? []) this.#update(job);
    if (!listed || !watch) return;
    follow(session, JOBS, { selection, listed }, (job, gone) => this.#update(job, gone)).catch(
      // What is no longer followed may have started since.
      () => this.#byJobConfig.clear(),
    );
  }
}
