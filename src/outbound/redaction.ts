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
