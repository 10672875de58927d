const NEWLINE = 10;

/** Cuts a log into lines without decoding it, since it need not be UTF-8. Each line ends with a newline. */
export class LogLines {
  readonly #text: Buffer | undefined;
  #partial: Buffer[] = [];

  /** With `text`, only the lines that hold it are given. */
  constructor(text?: string) {
    this.#text = text ? Buffer.from(text) : undefined;
  }

  /** The lines that this chunk completes. */
  add(chunk: Uint8Array | string): Buffer[] {
    const bytes = Buffer.from(chunk);
    const lines: Buffer[] = [];
    let start = 0;
    for (let end; (end = bytes.indexOf(NEWLINE, start) + 1) > 0; start = end) {
      const rest = bytes.subarray(start, end);
      const line =
        this.#partial.length > 0 ? Buffer.concat([...this.#partial.splice(0), rest]) : rest;
      if (!this.#text || line.includes(this.#text)) lines.push(line);
    }
    if (start < bytes.length) this.#partial.push(bytes.subarray(start));
    return lines;
  }

  /** The last line, if the log did not end it. */
  end(): Buffer[] {
    return this.#partial.length > 0 ? this.add("\n") : [];
  }
}
