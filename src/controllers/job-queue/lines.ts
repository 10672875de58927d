/** Queued Jobs, in one line for each JobConfig. */
import { parentNameOf } from "../../admission/job.ts";
import { isQueued, type Job, jobConfigUidOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Cache } from "../../kube/cache.ts";
import type { Line } from "./gate.ts";
import { breakAt, likenessOf } from "./likeness.ts";

interface Row {
  readonly jobs: Job[];
  readonly likenesses: (string | false)[];
  readonly breaks: (0 | 1)[];
}

function mendBreak({ likenesses, breaks }: Row, index: number): void {
  if (index < breaks.length) breaks[index] = breakAt(likenesses, index);
}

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
  readonly #lines = new Map<string, Row>();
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

  /** The Jobs of these lines together, oldest first. Valid only until a Job changes. */
  get(keys: readonly string[]): Pick<Line, "jobs" | "breaks"> {
    const rows = keys.flatMap((key) => this.#lines.get(key) ?? []);
    if (rows.length <= 1) return rows[0] ?? { jobs: [], breaks: [] };
    const merged = rows
      .flatMap(({ jobs, likenesses }) => jobs.map((job, i) => ({ job, likeness: likenesses[i] })))
      .sort((a, b) => this.#compare(a.job, b.job));
    const likenesses = merged.map(({ likeness = false }) => likeness);
    return {
      jobs: merged.map(({ job }) => job),
      breaks: likenesses.map((_, i) => breakAt(likenesses, i)),
    };
  }

  #compare(a: Job, b: Job): number {
    const [first, second] = [a.metadata.creationTimestamp, b.metadata.creationTimestamp];
    if (first !== second) return first < second ? -1 : 1;
    return Number(this.sequenceOf(a)) - Number(this.sequenceOf(b));
  }

  #insert(job: Job): void {
    const row = this.#lines.get(lineKeyOf(job)) ?? { jobs: [], likenesses: [], breaks: [] };
    let [low, high] = [0, row.jobs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#compare(row.jobs[middle] ?? job, job) > 0) high = middle;
      else low = middle + 1;
    }
    const [likeness, previous] = [likenessOf(job), row.likenesses[low - 1]];
    row.jobs.splice(low, 0, job);
    // Two copies of a text are compared letter by letter, but one with itself at once.
    row.likenesses.splice(low, 0, previous === likeness ? previous : likeness);
    row.breaks.splice(low, 0, breakAt(row.likenesses, low));
    mendBreak(row, low + 1);
    this.#lines.set(lineKeyOf(job), row);
  }

  #remove(job: Job): void {
    const row = this.#lines.get(lineKeyOf(job));
    if (!row) return;
    const index = row.jobs.indexOf(job);
    row.jobs.splice(index, 1);
    row.likenesses.splice(index, 1);
    row.breaks.splice(index, 1);
    mendBreak(row, index);
    if (row.jobs.length === 0) this.#lines.delete(lineKeyOf(job));
  }
}
