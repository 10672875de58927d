import type { Stream } from "../api/watch.ts";

const MAX_LENGTH = 1_048_576;

/** The last part of one container's output. */
export class ContainerLog {
  readonly #followers = new Set<{ write: (text: string) => void; end: () => void }>();
  #text = "";
  #closed = false;

  append(text: string): void {
    this.#text += text;
    if (this.#text.length > 2 * MAX_LENGTH) this.#text = this.#text.slice(-MAX_LENGTH);
    for (const { write } of this.#followers) write(text);
  }

  close(): void {
    this.#closed = true;
    for (const { end } of this.#followers) end();
    this.#followers.clear();
  }

  stream(follow: boolean, tailLines = Infinity): Stream {
    return (write, end) => {
      const lines = this.#text.split(/(?<=\n)/);
      write(lines.slice(Math.max(0, lines.length - tailLines)).join(""));
      const follower = { write, end };
      if (follow && !this.#closed) this.#followers.add(follower);
      else end();
      return () => this.#followers.delete(follower);
    };
  }
}
