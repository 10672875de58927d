/** Keeps connections open between deliveries, so that a burst costs one TLS handshake. */
import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { HostGuard } from "../outbound/host-guard.ts";
import { HttpClient } from "../outbound/http.ts";
import type { Parameters } from "../triggers/parameters.ts";

export class HttpClients {
  readonly #clients = new LRUCache<string, HttpClient>({
    max: 1024,
    dispose: (client) => client.close(),
  });

  /** No connection outlives the settings that allowed it, or serves other certificates. */
  for(url: URL, parameters: Parameters, guard: HostGuard): HttpClient {
    const [tls, { timeoutMs }] = [parameters.tls(), parameters];
    const identity = JSON.stringify([url.origin, tls, timeoutMs, guard.settings]);
    const key = createHash("sha256").update(identity).digest("base64");
    const client = this.#clients.get(key) ?? new HttpClient(guard, tls, timeoutMs);
    this.#clients.set(key, client);
    return client;
  }

  closeAll(): void {
    this.#clients.clear();
  }
}
