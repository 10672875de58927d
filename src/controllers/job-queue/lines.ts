/** Queued Jobs, in one line for each JobConfig. */
import { parentNameOf } from "../../admission/job.ts";
import { isQueued, type Job, jobConfigUidOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Cache } from "../../kube/cache.ts";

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
  /** Each is kept oldest first, and none is empty. */
  readonly #lines = new Map<string, Job[]>();
  readonly #firstVersions = new Map<string, string>();

  /** It must subscribe before any listener that reads it. */
  constructor(jobs: Cache<Job>) {
    jobs.subscribe(({ object, before, gone }) => {
      const { uid, resourceVersion } = object.metadata;
      if (before && isQueued(before)) this.#remove(before);
      if (gone || !isQueued(object)) return void this.#firstVersions.delete(uid);
      if (!before) this.#firstVersions.set(uid, resourceVersion);
      this.#insert(object);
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
    return this.#lines.has(key);
  }

  /** The Jobs of these lines together, oldest first. */
  get(keys: readonly string[]): Job[] {
    const lines = keys.map((key) => this.#lines.get(key) ?? []);
    if (lines.length <= 1) return lines[0]?.slice() ?? [];
    return lines.flat().sort((a, b) => this.#compare(a, b));
  }

  #compare(a: Job, b: Job): number {
    const [first, second] = [a.metadata.creationTimestamp, b.metadata.creationTimestamp];
    if (first !== second) return first < second ? -1 : 1;
    return Number(this.sequenceOf(a)) - Number(this.sequenceOf(b));
  }

  #insert(job: Job): void {
    const line = this.#lines.get(lineKeyOf(job)) ?? [];
    let [low, high] = [0, line.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#compare(line[middle] ?? job, job) > 0) high = middle;
      else low = middle + 1;
    }
    line.splice(low, 0, job);
    this.#lines.set(lineKeyOf(job), line);
  }

  #remove(job: Job): void {
    const line = this.#lines.get(lineKeyOf(job)) ?? [];
    line.splice(line.indexOf(job), 1);
    if (line.length === 0) this.#lines.delete(lineKeyOf(job));
  }
}
