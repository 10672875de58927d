/**
 * Follows the logs of running containers. Waiting for their end would lose the start of a log that
 * the kubelet rotates, and all of one whose pod is evicted.
 */
import { LRUCache } from "lru-cache";
import type { Pod } from "../../api/kubernetes.ts";
import { messageOf } from "../../api/text.ts";
import { sleep } from "../../kube/clock.ts";
import { backoffMs } from "../../kube/runtime.ts";
import type { ContainerRun } from "./container-runs.ts";
import type { CollectorContext } from "./context.ts";
import { doubtAboutStart, kubeletErrorIn, readLog } from "./kubelet-log.ts";
import type { LogWriter } from "./log-writer.ts";
import { Spool } from "./spool.ts";

/** Each costs the kubelet an inotify instance, of which a node often has only 128. */
const MAX_ON_NODE = 24;
/** Half of what a kubelet lets a log grow to by default. */
const EARLY_BYTES = 5 * 2 ** 20;

/** How long the pod's status gets to report a restart, before the log is followed again. */
const RESTART_REPORT_MS = 20_000;

interface Follower {
  readonly run: ContainerRun;
  readonly node: string | undefined;
  readonly stop: AbortController;
  readonly done: Promise<void>;
}

const keyOf = ({ uid, pod, container, restartCount }: ContainerRun): string =>
  [uid, pod, container, restartCount].join("/");

export class LogFollowers {
  readonly #context: CollectorContext;
  readonly #writer: LogWriter;
  readonly #onEnd: (run: ContainerRun) => void;
  readonly #followers = new Map<string, Follower>();
  readonly #justEnded = new LRUCache<string, true>({ max: 10_000, ttl: RESTART_REPORT_MS });

  constructor(context: CollectorContext, writer: LogWriter, onEnd: (run: ContainerRun) => void) {
    this.#context = context;
    this.#writer = writer;
    this.#onEnd = onEnd;
  }

  isFollowing(run: ContainerRun): boolean {
    return this.#followers.has(keyOf(run));
  }

  isFollowingAnyOf(jobUid: string): boolean {
    return [...this.#followers.values()].some(({ run }) => run.uid === jobUid);
  }

  /** Returns false if it cannot yet. */
  follow(run: ContainerRun, { metadata, spec: { nodeName: node } }: Pod): boolean {
    if (this.isFollowing(run)) return true;
    if (run.mayRestart && this.#justEnded.has(keyOf(run))) return false;
    // For a pod that is being deleted it is now or never.
    const leeway = metadata.deletionTimestamp ? 2 : 1;
    const all = [...this.#followers.values()];
    if (all.length >= this.#context.maxFollowedLogs * leeway) return false;
    if (all.filter((each) => each.node === node).length >= MAX_ON_NODE * leeway) return false;
    const stop = new AbortController();
    const done = this.#follow(run, stop.signal).finally(() => {
      this.#followers.delete(keyOf(run));
      this.#justEnded.set(keyOf(run), true);
      this.#onEnd(run);
    });
    this.#followers.set(keyOf(run), { run, node, stop, done });
    return true;
  }

  /** Those of one Job, or all. Each stores what it has. */
  async stop(jobUid?: string): Promise<void> {
    const chosen = [...this.#followers.values()].filter(
      ({ run }) => run.uid === (jobUid ?? run.uid),
    );
    for (const { stop } of chosen) stop.abort();
    await Promise.all(chosen.map(({ done }) => done));
  }

  async #follow(run: ContainerRun, signal: AbortSignal): Promise<void> {
    const context = this.#context;
    const spool = new Spool(context.maxLogBytes);
    const doubt = doubtAboutStart(context, run);
    const store = async (): Promise<void> =>
      this.#writer.write(run, spool, { final: false, message: await doubt });
    let early: Promise<void> | undefined;
    await readLog(context, run, { follow: true, signal }, (chunk) => {
      spool.write(chunk);
      // Once the kubelet has rotated the log, its start would not outlive this process.
      if (spool.bytes >= EARLY_BYTES) early ??= store().catch(() => undefined);
    }).catch((error: unknown) =>
      context.log.debug(`stopped following ${run.pod}: ${messageOf(error)}`),
    );
    await early;
    try {
      if (spool.bytes > kubeletErrorIn(spool).length) await this.#persist(store);
    } finally {
      spool.close();
    }
  }

  /** The pod may be gone, so this waits for the database for as long as the archive leads. */
  async #persist(store: () => Promise<void>): Promise<void> {
    const context = this.#context;
    for (let failures = 0; ; failures++) {
      try {
        await store();
        return;
      } catch (error) {
        if (context.store.database.up) context.log.warn(`cannot store a log: ${messageOf(error)}`);
        if (context.ending.aborted) return;
        await sleep(context.clock, backoffMs(context, failures, 500, 5000), context.ending);
      }
    }
  }
}
