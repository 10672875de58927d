import { isActive, type Job } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import type { Cache, Index } from "../../kube/cache.ts";
import { familyOf } from "../context.ts";

/**
 * Who holds the slots of each family: its active Jobs, and those whose start is being written.
 * Both are sets, so a repeated or missed event cannot make the count drift. The cache must hold a
 * consistent list before this is asked anything.
 */
export class ActiveJobStore {
  readonly activeIn: Index<Job>;
  readonly #jobs: Cache<Job>;
  readonly #reserved = new Map<string, Set<string>>();

  constructor(jobs: Cache<Job>) {
    this.#jobs = jobs;
    this.activeIn = jobs.index((job) => (isActive(job) ? familyOf(job) : undefined));
    // A start is a create or a conditional write. Once the Job has changed, it has either landed,
    // and the index counts it, or it never can.
    jobs.subscribe(({ object }) => this.release(familyOf(object) ?? "", keyOf(object.metadata)));
  }

  count(family: string): number {
    return this.activeIn(family).length + (this.#reserved.get(family)?.size ?? 0);
  }

  reservedIn(family: string): string[] {
    return [...(this.#reserved.get(family) ?? [])];
  }

  /** The Jobs that exist and whose start is being written. */
  starting(): Job[] {
    return [...this.#reserved].flatMap(([family, keys]) =>
      [...keys]
        .flatMap((key) => this.#jobs.get(key) ?? [])
        .filter((job) => familyOf(job) === family),
    );
  }

  /** Takes a slot if fewer than `limit` are taken. Call it before writing the start. */
  acquire(family: string, jobKey: string, limit: number): boolean {
    if (limit !== Infinity && this.count(family) >= limit) return false;
    this.#reserved.set(family, (this.#reserved.get(family) ?? new Set<string>()).add(jobKey));
    return true;
  }

  /** Only for a start that is known not to have been written. */
  release(family: string, jobKey: string): void {
    const reserved = this.#reserved.get(family);
    if (reserved?.delete(jobKey) && reserved.size === 0) this.#reserved.delete(family);
  }
}
