/** The embedded API server's network side. Whoever gets in can run commands, so few do. */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer } from "node:https";
import type { Settings } from "../../api/settings.ts";
import { close, listen, readBody } from "../../kube/http-server.ts";
import { selfSign } from "../../operator/certificate.ts";
import { Failure } from "../../kube/failure.ts";
import type { ApiGroup } from "./discovery.ts";
import { type Reply, replyTo, type Router } from "./router.ts";

/** A group that other code serves, as through Kubernetes' aggregation layer. */
export interface AggregatedApi {
  readonly group: ApiGroup;
  readonly handle: (request: IncomingMessage, response: ServerResponse) => Promise<void>;
}

export interface LocalServer {
  readonly url: string;
  /** In PEM. */
  readonly certificate: string;
  /** The operator's writes bypass the webhook's checks, as they do in a cluster. */
  readonly tokens: { readonly user: string; readonly operator: string };
  aggregate(api: AggregatedApi): void;
  close(): Promise<void>;
}

function presents(request: IncomingMessage, token: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(request.headers.authorization ?? ""), digest(`Bearer ${token}`));
}

function send(
  { status, body, contentType = "application/json", warnings = [] }: Reply,
  response: ServerResponse,
): void {
  const warning = warnings.map(
    (text) => `299 - "${text.replace(/[^ -~]/g, "?").replace(/["\\]/g, "\\$&")}"`,
  );
  response.setHeader("warning", warning).writeHead(status, { "content-type": contentType });
  if (typeof body === "string") {
    response.end(body);
    return;
  }
  response.flushHeaders();
  response.on(
    "close",
    body(
      (chunk) => response.write(chunk),
      () => response.end(),
    ),
  );
}

export async function startServer(router: Router, settings: () => Settings): Promise<LocalServer> {
  const tokens = {
    user: randomBytes(32).toString("hex"),
    operator: randomBytes(32).toString("hex"),
  };
  const aggregated: AggregatedApi[] = [];
  const answer = async (request: IncomingMessage): Promise<Reply> => {
    const isUser = presents(request, tokens.user);
    if (!isUser && !presents(request, tokens.operator)) {
      throw new Failure(401, "use the kubeconfig that this run of tenpu local wrote");
    }
    const { method = "GET", url: path = "/", headers } = request;
    const [body, webhook] = [await readBody(request), isUser ? settings() : undefined];
    return router.handle({
      method,
      path,
      body,
      webhook,
      groups: aggregated.map(({ group }) => group),
      accept: headers.accept,
      contentType: headers["content-type"],
    });
  };
  const pair = await selfSign(["127.0.0.1"], Date.now());
  const server = createServer(pair, (request, response) => {
    const group = /^(?:\/openapi\/v3)?\/apis\/([^/?]+)/.exec(request.url ?? "")?.[1];
    const api = aggregated.find((each) => each.group.name === group);
    if (api && presents(request, tokens.user)) void api.handle(request, response);
    else
      void answer(request)
        .catch(replyTo)
        .then((reply) => send(reply, response));
  });
  // The operator's connections may idle for long; closing one under a write would leave its outcome unknown.
  server.keepAliveTimeout = 0;
  const port = await listen(server, { host: "127.0.0.1", port: 0 });
  return {
    url: `https://127.0.0.1:${port}`,
    certificate: pair.cert,
    tokens,
    aggregate: (api) => void aggregated.push(api),
    close: () => close(server),
  };
}
