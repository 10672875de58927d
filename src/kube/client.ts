/** Raw JSON in and out, so that fields of any Kubernetes version survive. */
import { setMaxListeners } from "node:events";
import type { Draft, KubeObject, ObjectRef, Resource } from "../api/kubernetes.ts";
import { messageOf } from "../api/text.ts";
import { ApiError, hasStatus, messageIn } from "./api-error.ts";
import { type Clock, sleep } from "./clock.ts";
import type { ObjectParser } from "./object-parser.ts";
import type { RateLimiter } from "./rate-limiter.ts";
import {
  type ApiRequest,
  type ApiResponse,
  NoAnswer,
  NotSent,
  readText,
  type Transport,
} from "./transport.ts";
import { type WatchEvent, WatchStream } from "./watch-stream.ts";

const DEFAULT_TIMEOUT_MS = 30_000;
/** The server is told to give up this much sooner than we do, to allow for the way there. */
const TRANSIT_MS = 2000;
const PAGE_SIZE = 500;
const WATCH_SECONDS = 25;
/** The server ends every watch on time, so a longer silence means a dead connection. */
const WATCH_SILENCE_MS = (WATCH_SECONDS + 5) * 1000;

export interface ClientOptions {
  readonly transport: Transport;
  readonly clock: Clock;
  readonly timeoutMs?: number;
  /** Cancels every request. */
  readonly signal?: AbortSignal;
  /** Asked just before each write: how long it may take to land. 0 forbids it. */
  readonly writeWindowMs?: () => number;
  /** Each write waits for it. */
  readonly rateLimiter?: RateLimiter;
  /** For watch events and the replies to writes. Other replies are always parsed whole. */
  readonly parser?: ObjectParser;
  readonly onResponse?: (method: string, status: number) => void;
  /** Also when there was no answer, with status 0. The time is monotonic. */
  readonly onWritten?: (status: number, sentAtMs: number) => void;
}

export interface Selection {
  /** All namespaces if absent. */
  readonly namespace?: string;
  readonly labelSelector?: string;
  readonly fieldSelector?: string;
}

export interface DeleteOptions {
  /** Guards against deleting a newer object of the same name, or an object that has changed. */
  readonly preconditions?: { readonly uid: string; readonly resourceVersion?: string };
  readonly gracePeriodSeconds?: number;
  readonly propagationPolicy?: "Background" | "Foreground" | "Orphan";
}

type Query = Record<string, string | number | boolean | undefined>;

function rootOf(apiVersion: string): string {
  return apiVersion === "v1" ? "/api/v1" : `/apis/${apiVersion}`;
}

function pathOf({ apiVersion, plural }: Resource, { namespace, name }: Partial<ObjectRef>): string {
  const scope = namespace ? `/namespaces/${encodeURIComponent(namespace)}` : "";
  return `${rootOf(apiVersion)}${scope}/${plural}${name ? `/${encodeURIComponent(name)}` : ""}`;
}

function withQuery(path: string, query: Query): string {
  let whole = path;
  for (const [key, value] of Object.entries(query))
    if (value !== undefined)
      whole += `${whole.includes("?") ? "&" : "?"}${key}=${encodeURIComponent(value)}`;
  return whole;
}

/** Every method rejects with ApiError. */
export class KubeClient {
  readonly #options: ClientOptions;
  readonly #open = new Set<AbortController>();
  #settlesAtMs = -Infinity;
  #hearsSignal = false;

  constructor(options: ClientOptions) {
    this.#options = options;
  }

  /** The monotonic time after which no write of unknown outcome can still land. */
  get settlesAtMs(): number {
    return this.#settlesAtMs;
  }

  /** Reads the current state, never a cache. */
  async get<T extends KubeObject>(resource: Resource<T>, ref: ObjectRef): Promise<T | undefined> {
    try {
      return await this.#call<T>("GET", pathOf(resource, ref));
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  /** One page of a list. It has a `continue` unless it is the last, even if it is short. */
  async page<T extends KubeObject>(
    resource: Resource<T>,
    { namespace, ...query }: Selection & Query,
  ): Promise<{ items: T[]; resourceVersion: string; continue?: string }> {
    type Page = { items: T[] | null; metadata: { resourceVersion: string; continue?: string } };
    const page = await this.#call<Page>("GET", withQuery(pathOf(resource, { namespace }), query));
    // Lists of built-in kinds leave these two out.
    const type = { apiVersion: resource.apiVersion, kind: resource.kind };
    return { ...page.metadata, items: (page.items ?? []).map((item) => Object.assign(item, type)) };
  }

  /** One consistent snapshot, however many pages it takes. */
  async list<T extends KubeObject>(
    resource: Resource<T>,
    selection: Selection = {},
    onPage?: (items: T[]) => void,
  ): Promise<{ items: T[]; resourceVersion: string }> {
    const items: T[] = [];
    for (let token: string | undefined; ;) {
      const page = await this.page(resource, { ...selection, limit: PAGE_SIZE, continue: token });
      for (const item of page.items) items.push(item);
      onPage?.(page.items);
      token = page.continue;
      if (!token) return { items, resourceVersion: page.resourceVersion };
    }
  }

  /** Whether the cluster has the resource's API group, which every user may ask. */
  async serves({ apiVersion }: Resource): Promise<boolean> {
    try {
      await this.#call("GET", rootOf(apiVersion));
      return true;
    } catch (error) {
      if (hasStatus(error, 404)) return false;
      throw error;
    }
  }

  create<T extends KubeObject>(
    resource: Resource<T>,
    object: Draft<T>,
    { dryRun = false } = {},
  ): Promise<T> {
    const path = pathOf(resource, { namespace: object.metadata.namespace });
    return this.#call("POST", withQuery(path, { dryRun: dryRun ? "All" : undefined }), object);
  }

  /** A subresource that is text, such as a log. Only the wait for its start has a deadline. */
  async stream(
    resource: Resource,
    ref: ObjectRef,
    subresource: string,
    query: Query,
  ): Promise<ApiResponse["body"]> {
    const path = withQuery(`${pathOf(resource, ref)}/${subresource}`, query);
    const { status, body } = await this.#guarded(DEFAULT_TIMEOUT_MS, (signal) =>
      this.#options.transport.send({ method: "GET", path }, signal),
    );
    if (status !== 200) throw new ApiError(status, messageIn(status, await readText(body)));
    return body;
  }

  /** The server's version, and how far its clock is ahead of ours, to within a second. */
  async about(): Promise<{ version: string; aheadMs: number }> {
    return this.#guarded(DEFAULT_TIMEOUT_MS, async (signal) => {
      const { status, body, date } = await this.#options.transport.send(
        { method: "GET", path: "/version" },
        signal,
      );
      const [aheadMs, text] = [
        Date.parse(date ?? "") + 500 - this.#options.clock.nowMs() || 0,
        await readText(body),
      ];
      if (status !== 200) throw new ApiError(status, messageIn(status, text));
      return { version: (JSON.parse(text) as { gitVersion: string }).gitVersion, aheadMs };
    });
  }

  /** Fails with 409 unless the object's `resourceVersion` is current. */
  replace<T extends KubeObject>(resource: Resource<T>, object: Draft<T>): Promise<T> {
    return this.#call("PUT", pathOf(resource, object.metadata), object);
  }

  replaceStatus<T extends KubeObject>(resource: Resource<T>, object: T): Promise<T> {
    return this.#call("PUT", `${pathOf(resource, object.metadata)}/status`, object);
  }

  /** A JSON merge patch. A `metadata.resourceVersion` in it makes it conditional. */
  patch<T extends KubeObject>(resource: Resource<T>, ref: ObjectRef, patch: object): Promise<T> {
    return this.#call("PATCH", pathOf(resource, ref), patch);
  }

  /** Resolves to whether the object was there. */
  async delete(resource: Resource, ref: ObjectRef, options: DeleteOptions = {}): Promise<boolean> {
    try {
      await this.#call("DELETE", pathOf(resource, ref), options);
      return true;
    } catch (error) {
      if (hasStatus(error, 404)) return false;
      throw error;
    }
  }

  /** Resolves when the server ends the watch, which it does within half a minute. */
  async watch<T extends KubeObject>(
    resource: Resource<T>,
    { namespace, ...selectors }: Selection & { resourceVersion: string },
    onEvent: (event: WatchEvent<T>) => void,
  ): Promise<void> {
    const query = {
      ...selectors,
      watch: true,
      allowWatchBookmarks: true,
      timeoutSeconds: WATCH_SECONDS,
    };
    const path = withQuery(pathOf(resource, { namespace }), query);
    await this.#guarded(WATCH_SILENCE_MS, async (signal, extend) => {
      const { status, body } = await this.#options.transport.send({ method: "GET", path }, signal);
      this.#options.onResponse?.("GET", status);
      if (status !== 200) throw new ApiError(status, messageIn(status, await readText(body)));
      const { parser } = this.#options;
      const stream = new WatchStream<T>(parser && ((line) => parser.parseEvent(line)));
      for await (const chunk of body) {
        extend();
        for (const event of stream.read(chunk)) onEvent(event);
      }
    });
  }

  async #call<T>(method: ApiRequest["method"], path: string, object?: object): Promise<T> {
    const { clock, signal, rateLimiter, parser, timeoutMs = DEFAULT_TIMEOUT_MS } = this.#options;
    const request = { method, path, body: object && JSON.stringify(object) };
    const giveUpMs = clock.monotonicMs() + timeoutMs;
    for (;;) {
      if (rateLimiter && method !== "GET") await rateLimiter(signal);
      const { status, text, retryAfterSeconds = 1 } = await this.#exchange(request, timeoutMs);
      if (status < 300)
        return (parser && method !== "GET" ? parser.parseReply(text) : JSON.parse(text)) as T;
      const waitMs = Math.max(retryAfterSeconds * 1000, 100);
      if (status !== 429 || clock.monotonicMs() + waitMs >= giveUpMs) {
        throw new ApiError(status, messageIn(status, text));
      }
      await sleep(clock, waitMs, signal);
    }
  }

  async #exchange(
    request: ApiRequest,
    limitMs: number,
  ): Promise<{ status: number; text: string; retryAfterSeconds?: number }> {
    const { clock, transport, writeWindowMs, onResponse, onWritten } = this.#options;
    const writing = request.method !== "GET";
    const timeoutMs = Math.min(limitMs, (writing ? writeWindowMs?.() : undefined) ?? Infinity);
    if (timeoutMs <= 0) throw new ApiError(0, "not writing: this replica is no longer the leader");
    const serverMs = Math.floor(Math.max(timeoutMs / 2, timeoutMs - TRANSIT_MS));
    const path = writing ? withQuery(request.path, { timeout: `${serverMs}ms` }) : request.path;
    const settlesAtMs = clock.monotonicMs() + timeoutMs;
    let status = 0;
    try {
      return await this.#guarded(timeoutMs, async (signal) => {
        const response = await transport.send(
          { method: request.method, path, body: request.body, sendByMs: settlesAtMs - serverMs },
          signal,
        );
        const text = await readText(response.body);
        ({ status } = response);
        if (status >= 500) throw new ApiError(status, messageIn(status, text));
        return { status, text, retryAfterSeconds: response.retryAfterSeconds };
      });
    } catch (error) {
      if (!writing || (error as ApiError).cause instanceof NotSent) throw error;
      // Even after a 5xx answer, etcd may yet commit what the API server gave up on.
      this.#settlesAtMs = Math.max(this.#settlesAtMs, settlesAtMs);
      throw new ApiError(status, messageOf(error), { settlesAtMs, cause: error });
    } finally {
      onResponse?.(request.method, status);
      if (writing) onWritten?.(status, settlesAtMs - timeoutMs);
    }
  }

  #cancelAllOn(signal: AbortSignal): void {
    this.#hearsSignal = true;
    // Every request that waits out a 429, and every informer that backs off, listens to it.
    setMaxListeners(0, signal);
    signal.addEventListener("abort", () => {
      for (const request of this.#open) request.abort(new Error("the request was cancelled"));
    });
  }

  /** Runs a request under a deadline, which `extend` starts afresh, and under the client's signal. */
  async #guarded<T>(
    timeoutMs: number,
    run: (signal: AbortSignal, extend: () => void) => Promise<T>,
  ): Promise<T> {
    const { clock, signal } = this.#options;
    const request = new AbortController();
    const expire = (): void =>
      request.abort(
        new NoAnswer(`no answer from the API server in ${Math.round(timeoutMs / 1000)} s`),
      );
    let cancel = clock.after(timeoutMs, expire);
    this.#open.add(request);
    if (signal && !this.#hearsSignal) this.#cancelAllOn(signal);
    try {
      if (signal?.aborted) throw new NotSent("the request was cancelled");
      return await run(request.signal, () => {
        cancel();
        cancel = clock.after(timeoutMs, expire);
      });
    } catch (error) {
      throw error instanceof ApiError ? error : new ApiError(0, messageOf(error), { cause: error });
    } finally {
      cancel();
      this.#open.delete(request);
    }
  }
}
