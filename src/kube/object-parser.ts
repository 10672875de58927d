/** Parses the objects in replies to writes and in watch events, with less work than all of each would take. */
import { LRUCache } from "lru-cache";
import type { KubeObject } from "../api/kubernetes.ts";

const MANAGED_FIELDS = '"managedFields":';
/** A list with no list inside it, which is how the API server writes them. */
const FLAT_LIST = /\[[^"[\]]*(?:"[^"\\]*(?:\\.[^"\\]*)*"[^"[\]]*)*\]/y;
/** How the API server begins an event, up to its object. */
const EVENT_START = /^\{"type":"([A-Z]+)","object":/;

/**
 * `managedFields` are half of an object's bytes, and dear to parse, as their keys hold names and UIDs.
 * They are passed over if they are the first in the text. Nothing else is ever left out.
 */
function parseObject(text: string): unknown {
  const start = text.indexOf(`${MANAGED_FIELDS}[`) + MANAGED_FIELDS.length;
  FLAT_LIST.lastIndex = start;
  if (start >= MANAGED_FIELDS.length && FLAT_LIST.test(text)) {
    // No server sends a 0 there, so it shows which key that was.
    const marked = `${text.slice(0, start)}0${text.slice(FLAT_LIST.lastIndex)}`;
    const object = JSON.parse(marked) as Partial<KubeObject>;
    if (object.metadata?.managedFields === 0) {
      object.metadata.managedFields = undefined;
      return object;
    }
  }
  return JSON.parse(text);
}

/** For a client that has no use for `managedFields`, and changes no object that it gets. */
export class ObjectParser {
  /** By their text, which the watch is about to send again. */
  readonly #replies = new LRUCache<string, object>({
    max: 64,
    maxSize: 1_000_000,
    sizeCalculation: (_, text) => text.length,
  });

  parseReply(text: string): unknown {
    const object = parseObject(text);
    if (object && typeof object === "object") this.#replies.set(text.trimEnd(), object);
    return object;
  }

  parseEvent(line: string): unknown {
    const [start, type] = EVENT_START.exec(line) ?? [];
    if (start === undefined || !line.endsWith("}")) return JSON.parse(line);
    const text = line.slice(start.length, -1);
    try {
      return { type, object: this.#replies.get(text) ?? parseObject(text) };
    } catch {
      // The event may have a field after its object.
      return JSON.parse(line);
    }
  }
}
