import { createServer, type Server } from "node:http";
import { messageOf } from "../api/text.ts";
import type { Metrics } from "./metrics.ts";

export interface Probes {
  /** What a restart might mend. */
  readonly faults: () => string[];
  readonly ready: () => boolean;
}

/** Serves /healthz, /readyz and /metrics. */
export function createStatusServer(
  probes: Probes,
  metrics: Pick<Metrics, "scrape" | "registry">,
): Server {
  const answer = async (path: string | undefined): Promise<[number, string, string?]> => {
    switch (path) {
      case "/healthz": {
        const faults = probes.faults();
        return faults.length > 0 ? [500, `${faults.join("\n")}\n`] : [200, "ok\n"];
      }
      case "/readyz":
        return probes.ready() ? [200, "ok\n"] : [503, "not ready\n"];
      case "/metrics":
        return [200, await metrics.scrape(), metrics.registry.contentType];
      default:
        return [404, "try /healthz, /readyz or /metrics\n"];
    }
  };
  return createServer((request, response) => {
    answer(request.url?.split("?")[0]).then(
      ([status, text, type = "text/plain"]) =>
        response.writeHead(status, { "content-type": type }).end(text),
      (error: unknown) => response.writeHead(500).end(messageOf(error)),
    );
  });
}
