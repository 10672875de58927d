/** One trigger's parameters, checked, with their Secrets read. */
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { Redactor } from "../outbound/redaction.ts";
import { credentialsIn } from "../outbound/url-credentials.ts";
import { NETWORK_KEYS } from "./common-keys.ts";
import { keyIn, type Keys } from "./keys.ts";
import { parseBoolean, parseDurationMs, parseNumber } from "./values.ts";

const DEFAULT_TIMEOUT_MS = parseDurationMs(NETWORK_KEYS.timeout.default) ?? 0;

export class Parameters extends Redactor {
  /** Only those that were given. The methods fall back on the definition's defaults. */
  readonly all: ReadonlyMap<string, string>;
  readonly #definition: { readonly keys: Keys };

  constructor(
    definition: { readonly keys: Keys },
    all: ReadonlyMap<string, string>,
    secrets: Iterable<string>,
  ) {
    super(secrets);
    this.all = all;
    this.#definition = definition;
  }

  get timeoutMs(): number {
    return parseDurationMs(this.text("timeout")) || DEFAULT_TIMEOUT_MS;
  }

  text(key: string, fallback = ""): string {
    return this.all.get(key) ?? keyIn(this.#definition, key)?.default ?? fallback;
  }

  number(key: string, fallback = 0): number {
    return parseNumber(this.text(key)) ?? fallback;
  }

  flag(key: string): boolean {
    return parseBoolean(this.text(key)) ?? false;
  }

  url(key: string): URL {
    const url = new URL(this.text(key));
    this.conceal(url.password, ...Object.values(credentialsIn(url)), ...url.searchParams.values());
    return url;
  }

  tls(host?: string): ConnectionOptions {
    const [ca, cert, key, passphrase] = ["ca", "cert", "key", "keyPassword"].map((name) =>
      this.all.get(name),
    );
    const servername = host === undefined || isIP(host) ? undefined : host;
    return { ca, cert, key, passphrase, servername, rejectUnauthorized: !this.flag("unsafeSsl") };
  }
}
