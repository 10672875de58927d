/** The archive has no watch, so what is on show is read again and again, in the background. */
import { LRUCache } from "lru-cache";
import { messageOf } from "../api/text.ts";
import { sleep } from "../kube/clock.ts";
import type { Session } from "../manage/session.ts";
import type { Reading } from "./history-protocol.ts";

const FRESH_MS = 3000;
/** A costly read rests this many times as long as it took. */
const REST_FACTOR = 15;
const MAX_REST_MS = 60_000;
/** A page waits this long for a first answer, so that a quick one shows no placeholder. */
const FIRST_WAIT_MS = 300;

interface Entry {
  reading: Reading<unknown>;
  /** Infinity while a read is under way. */
  staleAtMs: number;
}

export class ArchiveReader {
  /** Grows with every answer. */
  version = 0;
  readonly #session: Session;
  readonly #entries = new LRUCache<string, Entry>({ max: 50, ttl: 10_000 });

  constructor(session: Session) {
    this.#session = session;
  }

  /** The last outcome of `read`, which `key` must name in full. */
  latest<T>(key: readonly unknown[], read: () => Promise<T>): Reading<T> {
    const entry = this.#entry(key);
    void this.#refresh(entry, read);
    return entry.reading as Reading<T>;
  }

  /** Likewise, for a page that has nothing else to show. */
  async awaited<T>(key: readonly unknown[], read: () => Promise<T>): Promise<Reading<T>> {
    const entry = this.#entry(key);
    const isFirst = entry.staleAtMs === -Infinity;
    const refreshed = this.#refresh(entry, read);
    const { clock, signal } = this.#session;
    if (isFirst) await Promise.race([refreshed, sleep(clock, FIRST_WAIT_MS, signal)]);
    return entry.reading as Reading<T>;
  }

  #entry(parts: readonly unknown[]): Entry {
    const key = JSON.stringify(parts);
    const entry = this.#entries.get(key) ?? { reading: {}, staleAtMs: -Infinity };
    this.#entries.set(key, entry);
    return entry;
  }

  async #refresh(entry: Entry, read: () => Promise<unknown>): Promise<void> {
    const { clock } = this.#session;
    const startMs = clock.monotonicMs();
    if (startMs < entry.staleAtMs) return;
    entry.staleAtMs = Infinity;
    try {
      entry.reading = { value: await read() };
    } catch (error) {
      entry.reading = { value: entry.reading.value, error: messageOf(error) };
    }
    const endMs = clock.monotonicMs();
    entry.staleAtMs =
      endMs + Math.min(MAX_REST_MS, Math.max(FRESH_MS, (endMs - startMs) * REST_FACTOR));
    this.version++;
  }
}
