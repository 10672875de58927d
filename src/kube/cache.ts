import { keyOf, type KubeObject } from "../api/kubernetes.ts";

/** `before` is absent for a new object. `gone` marks `object` as the last state of a deleted one. */
export interface Change<T> {
  readonly object: T;
  readonly before: T | undefined;
  readonly gone: boolean;
}

export type Index<T> = (value: string) => T[];

/** Objects by `namespace/name`. Readers must not change what they get. */
export class Cache<T extends KubeObject> {
  readonly #objects = new Map<string, T>();
  readonly #indexers: ((change: Change<T>) => void)[] = [];
  readonly #listeners: ((change: Change<T>) => void)[] = [];

  get(key: string): T | undefined {
    return this.#objects.get(key);
  }

  values(): IterableIterator<T> {
    return this.#objects.values();
  }

  /** Tells `listener` of every object now here, then of each change. Indexes are updated first. */
  subscribe(listener: (change: Change<T>) => void): void {
    this.#listeners.push(listener);
    for (const object of this.#objects.values())
      listener({ object, before: undefined, gone: false });
  }

  index(valueOf: (object: T) => string | undefined): Index<T> {
    const groups = new Map<string, Map<string, T>>();
    const update = ({ object, before, gone }: Change<T>): void => {
      const { uid } = object.metadata;
      const [from, to] = [before && valueOf(before), gone ? undefined : valueOf(object)];
      if (from !== undefined && from !== to) {
        groups.get(from)?.delete(uid);
        if (groups.get(from)?.size === 0) groups.delete(from);
      }
      if (to !== undefined)
        groups.set(to, (groups.get(to) ?? new Map<string, T>()).set(uid, object));
    };
    this.#indexers.push(update);
    for (const object of this.#objects.values()) update({ object, before: undefined, gone: false });
    return (value) => [...(groups.get(value)?.values() ?? [])];
  }

  /** An object re-created under its name shows as a deletion and then a creation. */
  protected put(object: T): void {
    const key = keyOf(object.metadata);
    const held = this.#objects.get(key);
    if (held && held.metadata.uid !== object.metadata.uid) this.remove(held);
    const before = this.#objects.get(key);
    this.#objects.set(key, object);
    this.#announce({ object, before, gone: false });
  }

  protected remove(last: T): void {
    const key = keyOf(last.metadata);
    const before = this.#objects.get(key);
    if (!before) return;
    this.#objects.delete(key);
    const object = before.metadata.uid === last.metadata.uid ? last : before;
    this.#announce({ object, before, gone: true });
  }

  #announce(change: Change<T>): void {
    for (const indexer of this.#indexers) indexer(change);
    for (const listener of this.#listeners) listener(change);
  }
}
