/** One trigger's parameters, checked, with their Secrets read. */
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { parseBoolean, parseDurationMs, parseNumber } from "../admission/trigger-values.ts";

const DEFAULT_TIMEOUT_MS = 3000;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function credentialsIn({ username, password }: URL): { username: string; password: string } {
  return { username: decoded(username), password: decoded(password) };
}

export class Parameters {
  readonly all: ReadonlyMap<string, string>;
  readonly #secrets: Set<string>;

  constructor(all: ReadonlyMap<string, string>, secrets: Iterable<string>) {
    this.all = all;
    this.#secrets = new Set(secrets);
  }

  get timeoutMs(): number {
    return parseDurationMs(this.text("timeout")) || DEFAULT_TIMEOUT_MS;
  }

  text(key: string, fallback = ""): string {
    return this.all.get(key) ?? fallback;
  }

  number(key: string, fallback = 0): number {
    return parseNumber(this.text(key)) ?? fallback;
  }

  flag(key: string, fallback = false): boolean {
    return parseBoolean(this.text(key)) ?? fallback;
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

  /** Marks the parts of a parameter that must stay out of messages. */
  conceal(...texts: string[]): void {
    for (const text of texts) this.#secrets.add(text);
  }

  /** A very short secret is hidden only where it stands as a word, or no message would be left. */
  redact(message: string): string {
    return [...this.#secrets]
      .filter(Boolean)
      .sort((a, b) => b.length - a.length)
      .reduce(
        (text, secret) =>
          secret.length < 6 && /^\w+$/.test(secret)
            ? text.replace(new RegExp(`\\b${secret}\\b`, "g"), "***")
            : text.replaceAll(secret, "***"),
        message,
      );
  }
}
