/** Queued Jobs, in one line for each JobConfig. */
import { parentNameOf } from "../../admission/job.ts";
import { isQueued, type Job, jobConfigUidOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Cache, Index } from "../../kube/cache.ts";

/** The JobConfig's key. It goes by name, so that a Job has its place before it is admitted. */
export function lineKeyOf(job: Job): string {
  const name = parentNameOf(job) ?? `~${jobConfigUidOf(job) ?? job.metadata.uid}`;
  return keyOf({ namespace: job.metadata.namespace, name });
}

/** The line of a family's Jobs that have its label but no owner. */
export function labelLineOf(family: string): string {
  return family.replace("/", "/~");
}

export class Lines {
  readonly #queuedIn: Index<Job>;
  readonly #firstVersions = new Map<string, string>();

  constructor(jobs: Cache<Job>) {
    this.#queuedIn = jobs.index((job) => (isQueued(job) ? lineKeyOf(job) : undefined));
    jobs.subscribe(({ object, before, gone }) => {
      const { uid, resourceVersion } = object.metadata;
      if (gone || !isQueued(object)) this.#firstVersions.delete(uid);
      else if (!before) this.#firstVersions.set(uid, resourceVersion);
    });
  }

  /**
   * Creation times have whole seconds; the resource version at creation orders Jobs within one.
   * The first write to a queued Job stores it, since every write replaces the version.
   */
  sequenceOf({ metadata, status }: Job): string {
    return status?.sequence ?? this.#firstVersions.get(metadata.uid) ?? metadata.resourceVersion;
  }

  has(key: string): boolean {
    return this.#queuedIn(key).length > 0;
  }

  /** The Jobs of these lines together, oldest first. */ get(keys: readonly string[]): Job[] {
    return keys.flatMap(this.#queuedIn).sort((a, b) => {
      const [first, second] = [a.metadata.creationTimestamp, b.metadata.creationTimestamp];
      if (first !== second) return first < second ? -1 : 1;
      return Number(this.sequenceOf(a)) - Number(this.sequenceOf(b));
    });
  }
}
