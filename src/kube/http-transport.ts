import { setMaxListeners } from "node:events";
import { type Dispatcher, Pool } from "undici";
import { messageOf } from "../api/text.ts";
import type { Clock } from "./clock.ts";
import { openPool } from "./connection-pool.ts";
import type { Connection, Credentials, TlsSettings } from "./connection.ts";
import { Exchange } from "./exchange.ts";
import {
  type ApiRequest,
  type ApiResponse,
  NoAnswer,
  NotSent,
  readText,
  type Transport,
} from "./transport.ts";

const CREDENTIALS_MAX_AGE_MS = 60_000;
const PREPARE_MS = 5000;

function sameTls(a: TlsSettings, b: TlsSettings): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/**
 * Keep-alive HTTP/1.1. The pool opens a connection whenever all are busy, so a watch or a Lease
 * renewal never waits behind other requests; the work queues bound how many there are.
 */
export class HttpTransport implements Transport {
  readonly #connection: Connection;
  readonly #clock: Clock;
  readonly #url: URL;
  readonly #prefix: string;
  readonly #retired = new Set<Dispatcher>();
  #loaded: { untilMs: number; credentials: Promise<Credentials> } | undefined;
  #current: { pool: Dispatcher; tls: TlsSettings } | undefined;
  #preparing = false;

  constructor(connection: Connection, clock: Clock) {
    this.#connection = connection;
    this.#clock = clock;
    this.#url = new URL(connection.server);
    this.#prefix = this.#url.pathname.replace(/\/$/, "");
  }

  async send(request: ApiRequest, signal: AbortSignal): Promise<ApiResponse> {
    const credentials = this.#credentials();
    const response = await this.#dispatch(request, credentials, signal);
    if (response.status !== 401) return response;
    await readText(response.body);
    return this.#dispatch(request, this.#credentials(credentials), signal);
  }

  prepare(count: number): void {
    const pool = this.#current?.pool;
    if (this.#preparing || (pool instanceof Pool && pool.stats.free >= count)) return;
    this.#preparing = true;
    const signal = AbortSignal.timeout(PREPARE_MS);
    setMaxListeners(0, signal);
    const open = async (): Promise<string> =>
      readText((await this.send({ method: "GET", path: "/version" }, signal)).body);
    void Promise.allSettled(Array.from({ length: count }, open)).then(
      () => (this.#preparing = false),
    );
  }

  async close(): Promise<void> {
    this.#retire();
    await Promise.all([...this.#retired].map((pool) => pool.destroy()));
  }

  /** Requests that were refused together share one reload. */
  #credentials(refused?: Promise<Credentials>): Promise<Credentials> {
    const atMs = this.#clock.monotonicMs();
    const loaded = this.#loaded;
    if (loaded && loaded.credentials !== refused && atMs < loaded.untilMs)
      return loaded.credentials;
    const credentials = this.#connection.credentials(refused !== undefined).then(
      (fresh) => {
        if (this.#current && !sameTls(this.#current.tls, fresh.tls)) this.#retire();
        const leftMs = (fresh.expiresAtMs ?? Infinity) - this.#clock.nowMs();
        loading.untilMs = Math.min(loading.untilMs, this.#clock.monotonicMs() + leftMs);
        return fresh;
      },
      (error: unknown) => {
        this.#loaded = undefined;
        throw new NotSent(`cannot load credentials: ${messageOf(error)}`, { cause: error });
      },
    );
    const loading = { untilMs: atMs + CREDENTIALS_MAX_AGE_MS, credentials };
    this.#loaded = loading;
    return credentials;
  }

  #dispatch(
    { method, path, body, sendByMs = Infinity }: ApiRequest,
    credentials: Promise<Credentials>,
    signal: AbortSignal,
  ): Promise<ApiResponse> {
    const { origin } = this.#url;
    const isTooLate = (): boolean => method !== "GET" && this.#clock.monotonicMs() > sendByMs;
    const exchange = new Exchange(origin, isTooLate);
    let pool: Dispatcher | undefined;
    signal.addEventListener("abort", () => {
      exchange.fail(signal.reason as Error);
      // Whatever swallowed this request has probably cut the idle connections too.
      if (signal.reason instanceof NoAnswer && pool && this.#current?.pool === pool) this.#retire();
    });
    credentials
      .then(({ headers: given, tls }) => {
        signal.throwIfAborted();
        ({ pool } = this.#current ??= { pool: this.#openPool(tls), tls });
        const type = method === "PATCH" ? "application/merge-patch+json" : "application/json";
        const headers = {
          accept: "application/json",
          "content-type": type,
          "user-agent": "tenpu",
          ...given,
        };
        pool.dispatch({ origin, path: this.#prefix + path, method, headers, body }, exchange);
      })
      .catch((error: unknown) => exchange.fail(error as Error));
    return exchange.response;
  }

  #openPool(tls: TlsSettings): Dispatcher {
    try {
      return openPool(this.#url, tls, this.#connection.proxyUrl);
    } catch (error) {
      throw new NotSent(messageOf(error), { cause: error });
    }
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
