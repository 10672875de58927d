/** Versioned objects and their recent history: the part that etcd plays. */
import { keyOf, type KubeObject, type ObjectRef, type Resource } from "../../api/kubernetes.ts";

const MAX_HISTORY = 10_000;

export interface Revision {
  readonly version: number;
  readonly type: "ADDED" | "MODIFIED" | "DELETED";
  readonly plural: string;
  readonly object: KubeObject;
  readonly before: KubeObject | undefined;
}

/** Objects are never changed in place, so whoever holds one holds a snapshot. */
export class Store {
  /** Above any version that a client makes up to stand for "does not exist". */
  version = 100;
  readonly #objects = new Map<string, Map<string, KubeObject>>();
  readonly #listeners = new Set<(revision: Revision) => void>();
  readonly #undelivered: Revision[] = [];
  #history: Revision[] = [];

  get<T extends KubeObject>({ plural }: Resource<T>, ref: ObjectRef): T | undefined {
    return this.#objects.get(plural)?.get(keyOf(ref)) as T | undefined;
  }

  list<T extends KubeObject>({ plural }: Resource<T>): T[] {
    return [...(this.#objects.get(plural)?.values() ?? [])] as T[];
  }

  /** Stores the object under a new version, or with `deleted` removes it. */
  commit<T extends KubeObject>({ plural }: Resource<T>, given: T, deleted = false): T {
    const version = ++this.version;
    const object = { ...given, metadata: { ...given.metadata, resourceVersion: String(version) } };
    const objects = this.#objects.get(plural) ?? new Map<string, KubeObject>();
    const key = keyOf(object.metadata);
    const before = objects.get(key);
    this.#objects.set(plural, objects);
    if (deleted) objects.delete(key);
    else objects.set(key, object);
    this.#publish({
      version,
      plural,
      object,
      before,
      type: deleted ? "DELETED" : before ? "MODIFIED" : "ADDED",
    });
    return object;
  }

  /** The revisions after `version`, or undefined if some of them are forgotten. */
  since(version: number): Revision[] | undefined {
    const count = Math.max(0, this.version - version);
    return count > this.#history.length
      ? undefined
      : this.#history.slice(this.#history.length - count);
  }

  /** Forgets all but the last `keep` revisions. */
  compact(keep: number): void {
    this.#history = this.#history.slice(Math.max(0, this.#history.length - keep));
  }

  /** A listener may write; every listener still hears of revisions in order. */
  subscribe(listener: (revision: Revision) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  #publish(revision: Revision): void {
    if (this.#history.push(revision) > 2 * MAX_HISTORY) this.compact(MAX_HISTORY);
    if (this.#undelivered.push(revision) > 1) return;
    try {
      for (const next of this.#undelivered) for (const listener of this.#listeners) listener(next);
    } finally {
      this.#undelivered.length = 0;
    }
  }
}
