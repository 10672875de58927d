/** Connections, shared by all who have the same target and credentials. */
import { createHash } from "node:crypto";

export interface Connection {
  /** True once it is of no more use. The next use opens another. */
  readonly closed: boolean;
  close(): void;
}

interface Entry {
  readonly users: Set<string>;
  opening: Promise<Connection>;
  open?: Connection;
}

function discard({ opening }: Entry): void {
  opening.then(
    (connection) => connection.close(),
    () => undefined,
  );
}

export class Connections {
  readonly #entries = new Map<string, Entry>();
  /** The connection that each user holds. */
  readonly #held = new Map<string, string>();

  get size(): number {
    return this.#entries.size;
  }

  /** The user lets go of any other that it held. */
  share<T extends Connection>(user: string, identity: unknown, open: () => Promise<T>): Promise<T> {
    const key = createHash("sha256").update(JSON.stringify(identity)).digest("base64");
    if (this.#held.get(user) !== key) this.release(user);
    const known = this.#entries.get(key);
    const entry =
      known && !known.open?.closed ? known : this.#open(key, known?.users ?? new Set(), open);
    entry.users.add(user);
    this.#held.set(user, key);
    return entry.opening as Promise<T>;
  }

  release(user: string): void {
    const key = this.#held.get(user) ?? "";
    const entry = this.#entries.get(key);
    this.#held.delete(user);
    if (!entry?.users.delete(user) || entry.users.size > 0) return;
    this.#entries.delete(key);
    discard(entry);
  }

  closeAll(): void {
    for (const user of [...this.#held.keys()]) this.release(user);
  }

  #open(key: string, users: Set<string>, open: () => Promise<Connection>): Entry {
    const entry: Entry = { users, opening: open() };
    entry.opening.then(
      (connection) => (entry.open = connection),
      () => (entry.open = { closed: true, close: () => undefined }),
    );
    this.#entries.set(key, entry);
    return entry;
  }
}
