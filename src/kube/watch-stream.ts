import { StringDecoder } from "node:string_decoder";
import type { KubeObject } from "../api/kubernetes.ts";
import { ApiError } from "./api-error.ts";

export interface WatchEvent<T extends KubeObject> {
  readonly type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK";
  readonly object: T;
}

/** Well above the largest object that an API server stores. */
const MAX_LINE_LENGTH = 16 * 1024 * 1024;
const TYPES = new Set(["ADDED", "MODIFIED", "DELETED", "BOOKMARK"]);

type Parse = (line: string) => unknown;

interface Line {
  type?: string;
  object?: { code?: number; message?: string; metadata?: { resourceVersion?: unknown } };
}

function parseLine<T extends KubeObject>(text: string, parse: Parse): WatchEvent<T> {
  let line: Line | null = null;
  try {
    line = parse(text) as Line | null;
  } catch {
    // Reported below. The parser's message would quote the text, which may be a Secret.
  }
  const { type = "", object } = line ?? {};
  if (type === "ERROR")
    throw new ApiError(object?.code ?? 500, object?.message ?? "the watch failed");
  if (TYPES.has(type) && typeof object?.metadata?.resourceVersion === "string") {
    return line as WatchEvent<T>;
  }
  throw new ApiError(0, "the watch sent a line that is not an event");
}

/** Splits the bytes of a watch into events, wherever the chunks happen to end. */
export class WatchStream<T extends KubeObject> {
  readonly #decoder = new StringDecoder();
  readonly #parse: Parse;
  #partial = "";

  constructor(parse: Parse = JSON.parse) {
    this.#parse = parse;
  }

  /** Throws at an error event or a broken line, so that nothing is passed over in silence. */
  *read(chunk: Uint8Array | string): Generator<WatchEvent<T>> {
    const text = this.#decoder.write(chunk);
    let start = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", start)) {
      const line = this.#partial + text.slice(start, end);
      [this.#partial, start] = ["", end + 1];
      if (line.trim() !== "") yield parseLine(line, this.#parse);
    }
    this.#partial += text.slice(start);
    if (this.#partial.length > MAX_LINE_LENGTH) throw new ApiError(0, "a watch event has no end");
  }
}
