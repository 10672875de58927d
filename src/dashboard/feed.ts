/** Sends a page its view, as one line of JSON, and again whenever it changes. */
import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { sleep } from "../kube/clock.ts";
import type { ClusterCache } from "./cluster-cache.ts";
import type { Frame } from "./protocol.ts";
import type { Scope } from "./scope.ts";

const LOOK_MS = 200;
/** Time alone changes a view. An unchanged one is an empty line, by which the page knows we are there. */
const REFRESH_MS = 1000;
/** A costly view rests this many times as long as it took. */
const REST_FACTOR = 4;

export type Content<View> = Omit<Frame<View>, "cluster">;
export type Render = (scope: Scope) => Content<unknown> | Promise<Content<unknown>>;

/** Resolves when the page has gone. */
export async function feed(
  cache: ClusterCache,
  namespace: string | undefined,
  render: Render,
  response: ServerResponse,
): Promise<void> {
  const { session, probe, events, archive } = cache;
  const { clock } = session;
  const gone = new AbortController();
  response.once("close", () => gone.abort());
  let last = { text: "", version: "", atMs: -Infinity };
  while (!gone.signal.aborted) {
    probe.poll();
    // Only the answer for all namespaces says which scope is the right one.
    const answered = cache
      .scopeFor(namespace)
      .answered.then(() => cache.scopeFor(namespace).answered);
    await Promise.race([answered, sleep(clock, REFRESH_MS, gone.signal)]);
    const [scope, atMs] = [cache.scopeFor(namespace), clock.monotonicMs()];
    const cluster = cache.stateOf(scope);
    const version = JSON.stringify([scope.version, events.version, archive.version, cluster]);
    if (version !== last.version || atMs - last.atMs >= REFRESH_MS) {
      const text = JSON.stringify({ cluster, ...(await render(scope)) } satisfies Frame<unknown>);
      if (!response.headersSent)
        response.writeHead(200, { "content-type": "application/x-ndjson" });
      if (!response.write(text === last.text ? "\n" : `${text}\n`))
        await once(response, "drain", gone).catch(() => undefined);
      last = { text, version, atMs };
    }
    await sleep(clock, Math.max(LOOK_MS, (clock.monotonicMs() - atMs) * REST_FACTOR), gone.signal);
  }
}
