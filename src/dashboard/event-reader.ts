/** The Events of the objects that are on show. They are read in the background, so no view waits. */
import { LRUCache } from "lru-cache";
import { EVENTS, type KubeEvent } from "../api/kubernetes.ts";
import { timeMs } from "../api/time.ts";
import { type ClusterChoice, withChoice } from "../manage/command-line.ts";
import { ifAllowed, type Session } from "../manage/session.ts";
import type { EventRow, EventRows, Ref } from "./protocol.ts";

const FRESH_MS = 3000;
const MAX_SHOWN = 50;

export interface Subject extends Ref {
  readonly kind: string;
  /** If known, the Events of an earlier object of that name are left out. */
  readonly uid?: string;
}

interface Reading {
  events: KubeEvent[] | "forbidden" | undefined;
  /** Infinity while a read is under way. */
  readAtMs: number;
}

/** The newer API for Events leaves the times and the count empty. */
function eventRowOf(event: KubeEvent, choice: ClusterChoice | undefined): EventRow {
  const { metadata, involvedObject, type, reason, message, lastTimestamp, count } = event;
  return {
    atMs: timeMs(lastTimestamp) ?? Date.parse(metadata.creationTimestamp),
    warning: type === "Warning",
    reason: reason || "",
    message: withChoice(message || "", choice),
    about: involvedObject.name,
    count: count || 1,
  };
}

export class EventReader {
  /** Grows with every answer. */
  version = 0;
  readonly #session: Session;
  readonly #readings = new LRUCache<string, Reading>({ max: 200 });

  constructor(session: Session) {
    this.#session = session;
  }

  of(subjects: readonly Subject[]): EventRows {
    const lists = subjects.map((subject) => this.#latest(subject));
    if (lists[0] === undefined || lists[0] === "forbidden") return lists[0];
    return lists
      .flatMap((events) => (Array.isArray(events) ? events : []))
      .map((event) => eventRowOf(event, this.#session.choice))
      .reverse()
      .sort((a, b) => b.atMs - a.atMs)
      .slice(0, MAX_SHOWN);
  }

  #latest({ namespace, kind, name, uid }: Subject): Reading["events"] {
    const { client, clock } = this.#session;
    const fieldSelector = `involvedObject.kind=${kind},involvedObject.name=${name}`;
    const key = `${namespace}/${fieldSelector}`;
    const reading = this.#readings.get(key) ?? { events: undefined, readAtMs: -Infinity };
    this.#readings.set(key, reading);
    if (clock.monotonicMs() - reading.readAtMs > FRESH_MS) {
      reading.readAtMs = Infinity;
      void ifAllowed(client.list(EVENTS, { namespace, fieldSelector }))
        .then(
          (list) => (reading.events = list?.items ?? "forbidden"),
          // The page tells of a lost cluster, and keeps what it knew.
          () => undefined,
        )
        .then(() => {
          reading.readAtMs = clock.monotonicMs();
          this.version++;
        });
    }
    const { events } = reading;
    return Array.isArray(events)
      ? events.filter(({ involvedObject }) => uid === undefined || involvedObject.uid === uid)
      : events;
  }
}
