import type { KubeObject } from "../../api/kubernetes.ts";
import type { Clock } from "../../kube/clock.ts";
import type { Kind } from "./catalog.ts";
import { Failure } from "../../kube/failure.ts";
import type { Predicate } from "./selector.ts";
import type { Revision, Store } from "./store.ts";

/** A response that goes on. It returns the function that stops it early. */
export type Stream<Chunk = string | Buffer> = (
  write: (chunk: Chunk) => void,
  end: () => void,
) => () => void;

export interface Watch {
  readonly kind: Kind;
  readonly query: URLSearchParams;
  readonly selects: Predicate;
  readonly render: (object: KubeObject) => object;
}

/** An object that enters or leaves the selection shows as added or deleted. */
function typeFor(
  { type, object, before }: Revision,
  selects: Predicate,
): Revision["type"] | undefined {
  const [was, is] = [
    before !== undefined && selects(before),
    type !== "DELETED" && selects(object),
  ];
  if (is) return was ? "MODIFIED" : "ADDED";
  return was ? "DELETED" : undefined;
}

export function watchStream(
  { kind, query, selects, render }: Watch,
  store: Store,
  clock: Clock,
): Stream {
  return (write, end) => {
    const send = (type: string, object: object): void =>
      write(`${JSON.stringify({ type, object })}\n`);
    const bookmark = (annotations?: object): void => {
      const metadata = { resourceVersion: String(store.version), annotations };
      if (query.get("allowWatchBookmarks") === "true")
        send("BOOKMARK", { kind: kind.kind, apiVersion: kind.apiVersion, metadata });
    };
    const relay = (revision: Revision): void => {
      const type = revision.plural === kind.plural ? typeFor(revision, selects) : undefined;
      if (type) send(type, render(revision.object));
    };
    const [from, initial] = [
      Number(query.get("resourceVersion")),
      query.get("sendInitialEvents") === "true",
    ];
    const missed = from && !initial ? store.since(from) : [];
    if (!missed) {
      send("ERROR", new Failure(410, `too old resource version: ${from}`).status);
      end();
      return () => undefined;
    }
    if (!from || initial)
      for (const object of store.list(kind).filter(selects)) send("ADDED", render(object));
    if (initial) bookmark({ "k8s.io/initial-events-end": "true" });
    missed.forEach(relay);
    const unsubscribe = store.subscribe(relay);
    const cancel = clock.after((Number(query.get("timeoutSeconds")) || 3600) * 1000, () => {
      unsubscribe();
      bookmark();
      end();
    });
    return () => {
      unsubscribe();
      cancel();
    };
  };
}
