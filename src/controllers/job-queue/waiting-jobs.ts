/** Queued Jobs, in one queue for each JobConfig. */
import { parentNameOf } from "../../admission/job.ts";
import { isQueued, type Job, jobConfigUidOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Change } from "../../kube/cache.ts";
import type { Queue } from "./capacity.ts";
import { breakAt, equivalenceClassOf } from "./equivalence.ts";

interface Row {
  readonly jobs: Job[];
  readonly classes: (string | false)[];
  readonly breaks: (0 | 1)[];
}

function updateBreak({ classes, breaks }: Row, index: number): void {
  if (index < breaks.length) breaks[index] = breakAt(classes, index);
}

/** The JobConfig's key. It goes by name, so that a Job has its place before it is admitted. */
export function queueKeyOf(job: Job): string {
  const name = parentNameOf(job) ?? `~${jobConfigUidOf(job) ?? job.metadata.uid}`;
  return keyOf({ namespace: job.metadata.namespace, name });
}

/** The queue of the Jobs that have a JobConfig's label but no owner. */
export function ownerlessKeyOf(configId: string): string {
  return configId.replace("/", "/~");
}

export class WaitingJobs {
  /** Each is kept oldest first, and none is empty. */
  readonly #rows = new Map<string, Row>();
  readonly #firstVersions = new Map<string, string>();

  onJob({ object, before, gone }: Change<Job>): void {
    const { uid, resourceVersion } = object.metadata;
    if (before && isQueued(before)) this.#remove(before);
    if (gone || !isQueued(object)) this.#firstVersions.delete(uid);
    else {
      if (!before) this.#firstVersions.set(uid, resourceVersion);
      this.#insert(object);
    }
  }

  /**
   * Creation times have whole seconds; the resource version at creation orders Jobs within one.
   * The first write to a queued Job stores it, since every write replaces the version.
   */
  sequenceOf({ metadata, status }: Job): string {
    return status?.sequence ?? this.#firstVersions.get(metadata.uid) ?? metadata.resourceVersion;
  }

  has(key: string): boolean {
    return this.#rows.has(key);
  }

  /** The Jobs of these queues together, oldest first. Valid only until a Job changes. */
  get(keys: readonly string[]): Pick<Queue, "jobs" | "breaks"> {
    const rows = keys.flatMap((key) => this.#rows.get(key) ?? []);
    if (rows.length <= 1) return rows[0] ?? { jobs: [], breaks: [] };
    const merged = rows
      .flatMap(({ jobs, classes }) => jobs.map((job, i) => ({ job, equivalenceClass: classes[i] })))
      .sort((a, b) => this.#compare(a.job, b.job));
    const classes = merged.map(({ equivalenceClass = false }) => equivalenceClass);
    return {
      jobs: merged.map(({ job }) => job),
      breaks: classes.map((_, i) => breakAt(classes, i)),
    };
  }

  #compare(a: Job, b: Job): number {
    const [first, second] = [a.metadata.creationTimestamp, b.metadata.creationTimestamp];
    if (first !== second) return first < second ? -1 : 1;
    return Number(this.sequenceOf(a)) - Number(this.sequenceOf(b));
  }

  #insert(job: Job): void {
    const row = this.#rows.get(queueKeyOf(job)) ?? { jobs: [], classes: [], breaks: [] };
    let [low, high] = [0, row.jobs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#compare(row.jobs[middle] ?? job, job) > 0) high = middle;
      else low = middle + 1;
    }
    const [equivalenceClass, previous] = [equivalenceClassOf(job), row.classes[low - 1]];
    row.jobs.splice(low, 0, job);
    // Two copies of a text are compared letter by letter, but one with itself at once.
    row.classes.splice(low, 0, previous === equivalenceClass ? previous : equivalenceClass);
    row.breaks.splice(low, 0, breakAt(row.classes, low));
    updateBreak(row, low + 1);
    this.#rows.set(queueKeyOf(job), row);
  }

  #remove(job: Job): void {
    const row = this.#rows.get(queueKeyOf(job));
    if (!row) return;
    const index = row.jobs.indexOf(job);
    row.jobs.splice(index, 1);
    row.classes.splice(index, 1);
    row.breaks.splice(index, 1);
    updateBreak(row, index);
    if (row.jobs.length === 0) this.#rows.delete(queueKeyOf(job));
  }
}
