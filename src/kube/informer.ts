/** A cache that follows the API server by list and watch, and by the replies to our own requests. */
import { keyOf, type KubeObject, type ObjectRef, type Resource } from "../api/kubernetes.ts";
import { messageOf } from "../api/text.ts";
import { type ApiError, hasStatus } from "./api-error.ts";
import { Cache } from "./cache.ts";
import type { KubeClient, Selection } from "./client.ts";
import { sleep } from "./clock.ts";
import { backoffMs, type Runtime } from "./runtime.ts";
import type { WatchEvent } from "./watch-stream.ts";

/** One list-and-watch. */
interface ListWatch {
  readonly selection: Selection;
  /** Every change up to this resource version has been applied. Undefined before the first list. */
  position: bigint | undefined;
  heardAtMs: number;
  /** For an optional resource: the status with which the server last refused it. */
  refusedWith?: number;
}

/** How often an optional resource that is not there is asked for again. */
const OPTIONAL_RETRY_MS = 10_000;

/** Versions of one resource are ordered as integers; Kubernetes promises this since 1.35. */
function versionOf(object: KubeObject): bigint {
  return BigInt(object.metadata.resourceVersion);
}

export interface InformerOptions<T> extends Runtime {
  /** Takes off an object what the cache need not hold. */
  readonly trim?: (object: T) => void;
}

export class Informer<T extends KubeObject> extends Cache<T> {
  readonly resource: Resource<T>;
  readonly #client: KubeClient;
  readonly #runtime: InformerOptions<T>;
  readonly #watches: ListWatch[];
  #onSynced: () => void = () => undefined;
  /** Resolves once a consistent list of every selection is in the cache. */
  readonly synced = new Promise<void>((resolve) => (this.#onSynced = resolve));

  /** The selections must not overlap. */
  constructor(
    resource: Resource<T>,
    selections: readonly Selection[],
    client: KubeClient,
    runtime: InformerOptions<T>,
  ) {
    super();
    this.resource = resource;
    this.#client = client;
    this.#runtime = runtime;
    const heardAtMs = runtime.clock.monotonicMs();
    this.#watches = selections.map((selection) => ({ selection, position: undefined, heardAtMs }));
  }

  /** How long the quietest watch has been without a sign of life from the server. */
  get silentForMs(): number {
    return (
      this.#runtime.clock.monotonicMs() - Math.min(...this.#watches.map((watch) => watch.heardAtMs))
    );
  }

  /**
   * Resolves only when `signal`, which must also cancel the client's requests, aborts. An `optional`
   * resource that the server lacks or forbids does not hold up `synced`.
   */
  async run(signal: AbortSignal, { optional = false } = {}): Promise<void> {
    await Promise.all(this.#watches.map((watch) => this.#follow(watch, signal, optional)));
  }

  /** Whether an optional resource may have objects there that the cache cannot know of. */
  isForbiddenIn(namespace: string): boolean {
    return this.#watchOf({ metadata: { namespace } })?.refusedWith === 403;
  }

  /** Takes in a server's reply ahead of the watch, so that the next decision sees our own write. */
  absorb(object: T): T {
    const position = this.#watchOf(object)?.position;
    this.#trim(object);
    // A version that the watch has passed may belong to an object that is gone by now.
    if (position !== undefined && versionOf(object) > position) this.#apply(object);
    return object;
  }

  /** Asks the API server itself. */
  async refresh(ref: ObjectRef): Promise<T | undefined> {
    const object = await this.#client.get(this.resource, ref);
    return object && this.absorb(object);
  }

  /** Awaits a conditional write of `object`, and absorbs the reply. See `unlessChanged`. */
  async settle(object: T, write: Promise<T>): Promise<T | undefined> {
    const written = await this.unlessChanged(object, write);
    return written && this.absorb(written);
  }

  /**
   * If the write failed because `object` has changed or gone, resolves to undefined: the cache
   * announces that change, which is the caller's cue to look again. Any other failure rejects.
   */
  async unlessChanged<Reply>(object: T, write: Promise<Reply>): Promise<Reply | undefined> {
    try {
      return await write;
    } catch (error) {
      if (!hasStatus(error, 404, 409)) throw error;
      const live = await this.refresh(object.metadata);
      if (live?.metadata.resourceVersion === object.metadata.resourceVersion) throw error;
      return undefined;
    }
  }

  #trim(object: T): void {
    object.metadata.managedFields = undefined;
    this.#runtime.trim?.(object);
  }

  #watchOf({ metadata }: { metadata: { namespace?: string } }): ListWatch | undefined {
    return this.#watches.find(
      ({ selection: { namespace } }) => namespace === undefined || namespace === metadata.namespace,
    );
  }

  #apply(object: T, gone = false): void {
    const held = this.get(keyOf(object.metadata));
    if (held && versionOf(held) >= versionOf(object) + (gone ? 1n : 0n)) return;
    if (gone) this.remove(object);
    else this.put(object);
  }

  async #follow(watch: ListWatch, signal: AbortSignal, optional: boolean): Promise<void> {
    const { clock, log } = this.#runtime;
    const stopped = (): boolean => signal.aborted;
    let [failures, stale] = [0, true];
    while (!stopped()) {
      const startedMs = clock.monotonicMs();
      try {
        if (stale) await this.#list(watch);
        stale = false;
        await this.#watch(watch);
        watch.heardAtMs = clock.monotonicMs();
      } catch (error) {
        if (stopped()) return;
        if (optional && hasStatus(error, 403, 404)) {
          stale = true;
          await this.#doWithout(watch, error, signal);
          continue;
        }
        // 410: our position is no longer in the server's history. 504: it is not in it yet.
        stale ||= hasStatus(error, 410, 504);
        const context = { resource: this.resource.plural, namespace: watch.selection.namespace };
        const hint = hasStatus(error, 404) ? "; install the CRDs with kubectl apply -f crds/" : "";
        log[hasStatus(error, 410) ? "debug" : "warn"](
          context,
          `cannot watch: ${messageOf(error)}${hint}`,
        );
      }
      failures = clock.monotonicMs() - startedMs > 5000 ? 0 : failures + 1;
      if (failures > 0) await sleep(clock, backoffMs(this.#runtime, failures, 25, 2000), signal);
    }
  }

  async #doWithout(watch: ListWatch, error: ApiError, signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#runtime;
    const context = { resource: this.resource.plural, namespace: watch.selection.namespace };
    if (watch.refusedWith !== error.status)
      log.info(context, `going on without ${this.resource.plural}: ${error.message}`);
    watch.refusedWith = error.status;
    this.#checkSynced();
    await sleep(clock, OPTIONAL_RETRY_MS, signal);
  }

  #checkSynced(): void {
    if (this.#watches.every((each) => (each.position ?? each.refusedWith) !== undefined))
      this.#onSynced();
  }

  async #list(watch: ListWatch): Promise<void> {
    const { items, resourceVersion } = await this.#client.list(
      this.resource,
      watch.selection,
      (page) => {
        for (const item of page) this.#trim(item);
        watch.heardAtMs = this.#runtime.clock.monotonicMs();
      },
    );
    const position = BigInt(resourceVersion);
    // Versions go backwards only when etcd is restored from a backup; nothing held is then valid.
    const restored = position < (watch.position ?? 0n);
    const listed = new Set(items.map((item) => item.metadata.uid));
    watch.position = position;
    for (const held of [...this.values()]) {
      const vanished = !listed.has(held.metadata.uid) && versionOf(held) <= position;
      if ((restored || vanished) && this.#watchOf(held) === watch) this.remove(held);
    }
    for (const item of items) this.#apply(item);
    watch.refusedWith = undefined;
    this.#checkSynced();
  }

  #watch(watch: ListWatch): Promise<void> {
    const from = { ...watch.selection, resourceVersion: String(watch.position) };
    return this.#client.watch(this.resource, from, ({ type, object }: WatchEvent<T>) => {
      watch.heardAtMs = this.#runtime.clock.monotonicMs();
      watch.position = versionOf(object);
      if (type === "BOOKMARK") return;
      this.#trim(object);
      this.#apply(object, type === "DELETED");
    });
  }
}
