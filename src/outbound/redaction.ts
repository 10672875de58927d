import { messageOf, truncate } from "../api/text.ts";

/** Keeps secrets out of messages, which reach status, Events and the log. */
export class Redactor {
  readonly #secrets: Set<string>;

  constructor(secrets: Iterable<string>) {
    this.#secrets = new Set(secrets);
  }

  /** For what is derived from a secret, such as the password in a URL. */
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

/** Why a connection or a request failed, fit for status. */
export function describeFailure(error: unknown, redactor: Redactor | undefined): string {
  const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
  const message = messageOf(cause) || String((cause as { code?: string }).code);
  return truncate(redactor?.redact(message) ?? message, 300);
}
