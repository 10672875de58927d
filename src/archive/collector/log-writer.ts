/** Joins what has been read of a log to what is stored of it. */
import PQueue from "p-queue";
import { joined, type KeptLog } from "../log.ts";
import type { LogId, LogState, LogStore } from "../store/logs.ts";
import { kubeletErrorIn } from "./kubelet-log.ts";
import { SHORT_LOG_BYTES, type Spool } from "./spool.ts";

const NOT_READ_AGAIN = "the log holds what the kubelet served until then";

function isSame(a: KeptLog, b: KeptLog): boolean {
  return a.cutBytes === b.cutBytes && a.start.equals(b.start) && a.end.equals(b.end);
}

export class LogWriter {
  readonly #store: LogStore;
  readonly #maxBytes: number;
  /** A long log is in memory several times over while it is stored. */
  readonly #long = new PQueue({ concurrency: 1 });

  constructor(store: LogStore, maxBytes: number) {
    this.#store = store;
    this.#maxBytes = maxBytes;
  }

  /** `message` counts only if this is the first of the log to be stored, or replaces it `afresh`. */
  async write(
    id: LogId,
    spool: Spool,
    { final, message, afresh }: LogState & { afresh?: boolean },
  ): Promise<void> {
    const [stored] = afresh ? [] : await this.#store.summaries(id);
    const work = async (): Promise<void> => {
      const earlier = stored && (await this.#store.get(id, "query"));
      const later = spool.contents(kubeletErrorIn(spool).length);
      const log = earlier ? joined(earlier, later, this.#maxBytes) : later;
      const state = { final, message: earlier ? stored.message : message };
      if (!earlier || !isSame(earlier, log)) await this.#store.put(id, log, state);
      else if (final) await this.#store.finalize(id, state.message);
    };
    await (Math.max(spool.bytes, stored?.bytes ?? 0) > SHORT_LOG_BYTES
      ? this.#long.add(work)
      : work());
  }

  /** Records why no more of it can be had. */
  async giveUp(id: LogId, why: string): Promise<void> {
    const [stored] = await this.#store.summaries(id);
    if (stored) await this.#store.finalize(id, `${why}; ${NOT_READ_AGAIN}`);
    else await this.#store.put(id, undefined, { final: true, message: why });
  }
}
