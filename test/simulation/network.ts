import type { Reply } from "../../src/local/api/router.ts";
import { type ApiRequest, type ApiResponse, NotSent } from "../../src/kube/transport.ts";
import type { ProcessClock, VirtualTime } from "./virtual-time.ts";

/** What happens to one request. With nothing set, it arrives and is answered promptly. */
export interface Fate {
  /** The connection is refused. */
  unreachable?: boolean;
  /** The server does not act on it. */
  dropped?: boolean;
  /** It is held up inside the server, which gives up at the request's own timeout. */
  landsAfterMs?: number;
  /** What the client gets in place of the true answer. */
  answer?: "reset" | "silence" | { status: number; message?: string };
  /** Runs just after the server has acted. */
  then?: () => void;
}

export interface Wire {
  time: VirtualTime;
  latencyMs: () => number;
  fateOf: (request: ApiRequest) => Fate;
  /** How long a watch's next event takes. Infinity stalls the connection for good. */
  watchLagMs: (path: string) => number;
  handle: (request: ApiRequest) => Reply;
}

async function* whole(text: string) {
  yield text;
}

function openStream(
  stream: Exclude<Reply["body"], string>,
  lagMs: () => number,
  clock: ProcessClock,
  signal: AbortSignal,
) {
  const [underWay, arrived]: (string | null)[][] = [[], []];
  let [lastMs, wake] = [0, () => {}];
  const send = (chunk: string | null) => {
    lastMs = Math.max(lastMs, clock.monotonicMs() + lagMs());
    if (lastMs === Infinity) return;
    underWay!.push(chunk);
    clock.after(lastMs - clock.monotonicMs(), () => {
      arrived!.push(underWay!.shift() ?? null);
      wake();
    });
  };
  const stop = stream(send, () => send(null));
  signal.addEventListener("abort", () => {
    stop();
    wake();
  });
  return (async function* () {
    try {
      for (;;) {
        signal.throwIfAborted();
        const chunk = arrived!.shift();
        if (chunk === null) return;
        if (chunk !== undefined) yield chunk;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      stop();
    }
  })();
}

export function transportOver(wire: Wire, clock: ProcessClock) {
  const send = (request: ApiRequest, signal: AbortSignal) =>
    new Promise<ApiResponse>((resolve, reject) => {
      if (clock.dead) return;
      signal.addEventListener("abort", () => reject(signal.reason));
      const { unreachable, dropped, landsAfterMs = 0, answer, then } = wire.fateOf(request);
      const reply = (deliver: () => void) => clock.after(wire.latencyMs(), deliver);
      if (unreachable) return void reply(() => reject(new NotSent("connection refused")));
      const timeoutMs = Number(/timeout=(\d+)ms/.exec(request.path)?.[1] ?? 60_000);
      const transitMs = wire.latencyMs();
      wire.time.after(transitMs + Math.min(landsAfterMs, timeoutMs), () => {
        if (dropped || (request.method === "GET" && (answer || signal.aborted))) return;
        const { status, body } = wire.handle(request);
        then?.();
        if (answer) return;
        const lagMs = () => wire.watchLagMs(request.path);
        const content =
          typeof body === "string" ? whole(body) : openStream(body, lagMs, clock, signal);
        reply(() => resolve({ status, body: content }));
      });
      wire.time.after(transitMs, () => {
        if (answer === "reset") reply(() => reject(new Error("connection reset")));
        else if (typeof answer === "object") {
          const body = whole(
            JSON.stringify({ message: answer.message ?? `injected ${answer.status}` }),
          );
          reply(() => resolve({ status: answer.status, retryAfterSeconds: 1, body }));
        }
      });
    });
  return { send };
}
