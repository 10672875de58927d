import type { Stream } from "../api/watch.ts";

const MAX_LENGTH = 1_048_576;

/** The last part of one container's output. */
export class ContainerLog {
  readonly #followers = new Set<{ write: (bytes: Buffer) => void; end: () => void }>();
  /** One character for each byte, since output need not be UTF-8. */
  #text = "";
  #droppedBytes = 0;
  #closed = false;

  append(bytes: Buffer): void {
    this.#text += bytes.toString("latin1");
    if (this.#text.length > 2 * MAX_LENGTH) this.#dropStart();
    for (const { write } of this.#followers) write(bytes);
  }

  close(): void {
    this.#closed = true;
    for (const { end } of this.#followers) end();
    this.#followers.clear();
  }

  /** If it would have begun in the part that is gone, its first line says so. */
  stream(follow: boolean, tailLines = Infinity): Stream<Buffer> {
    return (write, end) => {
      const notice = `[tenpu local has cut this log: its first ${this.#droppedBytes} bytes are gone]\n`;
      const lines = [...(this.#droppedBytes > 0 ? [notice] : []), ...this.#text.split(/(?<=\n)/)];
      write(Buffer.from(lines.slice(Math.max(0, lines.length - tailLines)).join(""), "latin1"));
      const follower = { write, end };
      if (follow && !this.#closed) this.#followers.add(follower);
      else end();
      return () => this.#followers.delete(follower);
    };
  }

  /** What is kept begins with a whole line, unless that one is very long. */
  #dropStart(): void {
    const last = this.#text.slice(-MAX_LENGTH);
    const kept = last.replace(/^[^\n]{0,65536}\n|^[\x80-\xbf]{1,3}/, "");
    this.#droppedBytes += this.#text.length - kept.length;
    this.#text = kept;
  }
}
