/** Takes in a log of any length, and holds its start and its end: in a file, unless it is short. */
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { KeptLog } from "../log.ts";

export const SHORT_LOG_BYTES = 65_536;

export class Spool {
  /** All that it has been given. */
  bytes = 0;
  readonly #startBytes: number;
  readonly #endBytes: number;
  /** The start, and after it the end as a ring. */
  #holder: Buffer | number | undefined = Buffer.alloc(0);

  constructor(maxBytes: number) {
    this.#endBytes = Math.floor(maxBytes / 2);
    this.#startBytes = maxBytes - this.#endBytes;
  }

  write(chunk: Buffer): void {
    this.#reserve(Math.min(this.bytes + chunk.length, this.#startBytes + this.#endBytes));
    const holder = this.#holder;
    for (const [offset, part] of this.#placesOf(this.bytes, chunk)) {
      if (typeof holder === "object") part.copy(holder, offset);
      else if (holder !== undefined)
        for (let done = 0; done < part.length;)
          done += writeSync(holder, part, done, undefined, offset + done);
    }
    this.bytes += chunk.length;
  }

  /** Its last bytes, up to `length` of them. */
  last(length: number): Buffer {
    const kept = Math.min(length, this.bytes, this.#endBytes);
    return this.#read(this.bytes - kept, kept);
  }

  /** Leaves out the last `without` bytes. */
  contents(without = 0): KeptLog {
    const size = this.bytes - without;
    const start = this.#read(0, Math.min(size, this.#startBytes));
    const from = Math.max(start.length, this.bytes - this.#endBytes);
    return {
      start,
      end: this.#read(from, Math.max(0, size - from)),
      cutBytes: from - start.length,
      rotated: false,
    };
  }

  close(): void {
    if (typeof this.#holder === "number") closeSync(this.#holder);
    this.#holder = undefined;
  }

  /** Where the bytes of the log from `position` on lie. */
  *#placesOf(position: number, bytes: Buffer): Generator<[offset: number, part: Buffer]> {
    for (let done = 0; done < bytes.length;) {
      const beyond = position + done - this.#startBytes;
      const offset = this.#startBytes + (beyond < 0 ? beyond : beyond % this.#endBytes);
      const part = bytes.subarray(done, done + this.#startBytes + this.#endBytes - offset);
      yield [offset, part];
      done += part.length;
    }
  }

  #read(position: number, length: number): Buffer {
    const [holder, bytes] = [this.#holder, Buffer.alloc(length)];
    if (holder === undefined) throw new Error("the spool is closed");
    for (const [offset, part] of this.#placesOf(position, bytes)) {
      if (typeof holder === "number") readSync(holder, part, 0, part.length, offset);
      else holder.copy(part, 0, offset);
    }
    return bytes;
  }

  #reserve(size: number): void {
    const held = this.#holder;
    if (typeof held !== "object" || size <= held.length) return;
    if (size <= SHORT_LOG_BYTES) {
      this.#holder = Buffer.concat([held], Math.min(SHORT_LOG_BYTES, size * 2));
      return;
    }
    // With no name, the file is gone when this process is, however that ends.
    const path = join(tmpdir(), `tenpu-log-${randomUUID()}`);
    this.#holder = openSync(path, "wx+", 0o600);
    unlinkSync(path);
    writeSync(this.#holder, held);
  }
}
