import { type Dispatcher, Pool, ProxyAgent } from "undici";
import { messageOf } from "../api/text.ts";
import type { Clock } from "./clock.ts";
import type { Connection, Credentials } from "./credentials.ts";
import {
  type ApiRequest,
  type ApiResponse,
  NoAnswer,
  NotSent,
  type Transport,
} from "./transport.ts";

const CREDENTIALS_MAX_AGE_MS = 60_000;
const NOT_CONNECTED =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT)$|CERT|^UNABLE_TO/;

function sameTls(a: Credentials["tls"], b: Credentials["tls"]): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** undici keeps a request that is still connecting, even once its signal has aborted. */
function untilAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => reject(signal.reason as Error), { once: true });
    promise.then(resolve, reject);
  });
}

/**
 * Keep-alive HTTP/1.1. The pool opens a connection whenever all are busy, so a watch or a Lease
 * renewal never waits behind other requests; the work queues bound how many there are.
 */
export class HttpTransport implements Transport {
  readonly #connection: Connection;
  readonly #clock: Clock;
  readonly #url: URL;
  readonly #retired = new Set<Dispatcher>();
  #loaded: { atMs: number; credentials: Promise<Credentials> } | undefined;
  #current: { pool: Dispatcher; tls: Credentials["tls"] } | undefined;

  constructor(connection: Connection, clock: Clock) {
    this.#connection = connection;
    this.#clock = clock;
    this.#url = new URL(connection.server);
  }

  send(request: ApiRequest, signal: AbortSignal): Promise<ApiResponse> {
    return untilAborted(this.#sendAuthorized(request, signal), signal);
  }

  async close(): Promise<void> {
    this.#retire();
    await Promise.all([...this.#retired].map((pool) => pool.destroy()));
  }

  async #sendAuthorized(request: ApiRequest, signal: AbortSignal): Promise<ApiResponse> {
    const credentials = this.#credentials();
    let response = await this.#dispatch(request, await credentials, signal);
    if (response.statusCode === 401) {
      await response.body.dump();
      response = await this.#dispatch(request, await this.#credentials(credentials), signal);
    }
    const retryAfter = Number(response.headers["retry-after"]);
    const retryAfterSeconds = Number.isFinite(retryAfter) ? retryAfter : undefined;
    return {
      status: response.statusCode,
      retryAfterSeconds,
      date: response.headers.date?.toString(),
      body: response.body,
    };
  }

  /** Requests that were refused together share one reload. */
  #credentials(refused?: Promise<Credentials>): Promise<Credentials> {
    const atMs = this.#clock.monotonicMs();
    const loaded = this.#loaded;
    if (loaded && loaded.credentials !== refused && atMs - loaded.atMs < CREDENTIALS_MAX_AGE_MS) {
      return loaded.credentials;
    }
    const credentials = this.#connection.credentials(refused !== undefined).then(
      (fresh) => {
        if (this.#current && !sameTls(this.#current.tls, fresh.tls)) this.#retire();
        return fresh;
      },
      (error: unknown) => {
        this.#loaded = undefined;
        throw new NotSent(`cannot load credentials: ${messageOf(error)}`, { cause: error });
      },
    );
    this.#loaded = { atMs, credentials };
    return credentials;
  }

  async #dispatch(
    { method, path, body, sendByMs = Infinity }: ApiRequest,
    { headers, tls }: Credentials,
    signal: AbortSignal,
  ): Promise<Dispatcher.ResponseData> {
    const { pool } = (this.#current ??= { pool: this.#openPool(tls), tls });
    signal.addEventListener("abort", () => {
      // Whatever swallowed this request has probably cut the idle connections too.
      if (signal.reason instanceof NoAnswer && this.#current?.pool === pool) this.#retire();
    });
    const type = method === "PATCH" ? "application/merge-patch+json" : "application/json";
    const bytes = Buffer.from(body ?? "");
    const clock = this.#clock;
    // undici runs this when it has a connection and is about to write, which after a pause of the
    // process can be long after the Lease was checked.
    function* lastMomentCheck(): Generator<Buffer> {
      if (clock.monotonicMs() > sendByMs)
        throw new NotSent("the request was held up too long to send");
      yield bytes;
    }
    try {
      return await pool.request({
        origin: this.#url.origin,
        path: this.#url.pathname.replace(/\/$/, "") + path,
        method,
        // The types leave out iterables, which undici's documentation lists.
        body: body === undefined ? undefined : (lastMomentCheck() as unknown as Buffer),
        signal,
        headers: {
          ...headers,
          accept: "application/json",
          "content-type": type,
          "content-length": body === undefined ? undefined : String(bytes.length),
          "user-agent": "tenpu",
        },
      });
    } catch (error) {
      const { code } = error as { code?: unknown };
      if (typeof code !== "string" || !NOT_CONNECTED.test(code)) throw error;
      throw new NotSent(`cannot reach ${this.#url.origin}: ${messageOf(error) || code}`, {
        cause: error,
      });
    }
  }

  #openPool(tls: Credentials["tls"]): Dispatcher {
    const { proxyUrl } = this.#connection;
    // Idle connections outlive a minute, so that ticks of a per-minute schedule find them open.
    const options = { keepAliveTimeout: 70_000, headersTimeout: 0, bodyTimeout: 0 };
    return proxyUrl === undefined
      ? new Pool(this.#url.origin, { ...options, connect: { ...tls, timeout: 5000 } })
      : new ProxyAgent({ ...options, uri: proxyUrl, requestTls: tls });
  }

  /** New requests get new connections; those under way finish on the old ones. */
  #retire(): void {
    const pool = this.#current?.pool;
    this.#current = undefined;
    if (!pool) return;
    this.#retired.add(pool);
    pool.close(() => this.#retired.delete(pool));
  }
}
