/** Serves the page on loopback. The cluster's credentials stay in this process. */
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { messageOf, quote } from "../api/text.ts";
import { ApiError } from "../kube/api-error.ts";
import { whenAborted } from "../kube/clock.ts";
import { BadRequest, close, listen, parseBody, readBody } from "../kube/http-server.ts";
import type { Session } from "../manage/session.ts";
import { ACTIONS } from "./actions.ts";
import { type Asset, loadAssets } from "./assets.ts";
import { checkSource, Authenticator, SECURITY_HEADERS } from "./authentication.ts";
import { ClusterCache } from "./cluster-cache.ts";
import { feed } from "./feed.ts";
import { relayLog } from "./log-relay.ts";
import { jobConfigView } from "./views/job-config.ts";
import { jobView } from "./views/job.ts";
import { overview } from "./views/overview.ts";
import { timeline } from "./views/timeline.ts";

const PAGES = /^\/(timeline|job(config)?s\/[^/]+\/[^/]+)?$/;
const OBJECT = /^\/api\/(jobconfigs|jobs)\/([^/]+)\/([^/]+)(?:\/([a-z-]+))?$/;
const NAME = /^[a-z0-9][a-z0-9.-]{0,252}$/;

export interface DashboardOptions {
  /** 0 takes a free one. */
  readonly port: number;
  readonly readOnly: boolean;
  readonly clusterName: string;
  /** The filter that the links start with. */
  readonly namespace?: string;
}

export interface Dashboard {
  /** Whoever has it acts as the user. */
  readonly link: string;
  /** A link that works once, within a minute. */
  readonly oneTimeLink: () => string;
  /** Resolves when the session is over and the port is closed. */
  readonly stopped: Promise<void>;
}

interface Routes {
  readonly cache: ClusterCache;
  readonly authenticator: Authenticator;
  readonly assets: ReadonlyMap<string, Asset>;
  readonly readOnly: boolean;
}

function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

function checked(name: string): string {
  if (NAME.test(name)) return name;
  throw new BadRequest(400, `${quote(name)} is not a name in Kubernetes; use a-z, 0-9 and "-"`);
}

function read(
  cache: ClusterCache,
  { pathname, searchParams: query }: URL,
  response: ServerResponse,
): Promise<void> {
  if (pathname === "/api/overview" || pathname === "/api/timeline") {
    const [view, given] = [
      pathname === "/api/overview" ? overview : timeline,
      query.get("namespace"),
    ];
    return feed(
      cache,
      given ? checked(given) : undefined,
      (scope) => view(cache, scope, query),
      response,
    );
  }
  const [, plural, namespace = "", name = "", part] = OBJECT.exec(pathname) ?? [];
  const isLog = plural === "jobs" && part === "log";
  if (!plural || (part && !isLog)) throw new BadRequest(404, "there is nothing at this address");
  const ref = { namespace: checked(namespace), name: checked(name) };
  if (isLog) return relayLog({ ...cache.session, namespace }, name, query, response);
  const view = plural === "jobs" ? jobView : jobConfigView;
  return feed(cache, namespace, (scope) => view(cache, scope, ref, query), response);
}

async function act(
  { cache, readOnly }: Routes,
  path: string,
  request: IncomingMessage,
): Promise<unknown> {
  if (readOnly) throw new BadRequest(403, "this dashboard was started with --read-only");
  const [, plural = "", namespace = "", name = "", verb = ""] = OBJECT.exec(path) ?? [];
  const action = ACTIONS.get(`${plural}/${verb}`);
  if (!action) throw new BadRequest(404, "there is no such action");
  const { session, probe } = cache;
  // A kill is dated by the cluster's clock, or a computer that is ahead would put it off.
  const clock = { ...session.clock, nowMs: () => probe.nowMs };
  return action(
    { ...session, clock, namespace: checked(namespace) },
    checked(name),
    parseBody(await readBody(request)),
  );
}

async function handle(
  routes: Routes,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  checkSource(request);
  const url = new URL(`http://dashboard${request.url ?? ""}`);
  const [{ pathname }, { method }] = [url, request];
  if (method !== "GET" && method !== "POST") throw new BadRequest(405, "use GET or POST");
  if (!pathname.startsWith("/api/")) {
    const asset = routes.assets.get(PAGES.test(pathname) ? "/index.html" : pathname);
    if (!asset) throw new BadRequest(404, "there is nothing at this address");
    response.writeHead(200, { "content-type": asset.type }).end(asset.bytes);
  } else if (method === "POST" && pathname === "/api/ticket") {
    sendJson(response, 200, { token: routes.authenticator.redeemTicket(request) });
  } else {
    routes.authenticator.checkToken(request);
    if (method === "GET") await read(routes.cache, url, response);
    else sendJson(response, 200, await act(routes, pathname, request));
  }
}

/** 401 is kept for our own token, and 503 means that the outcome is unknown. */
function statusOf(error: unknown): number {
  if (error instanceof BadRequest) return error.status;
  if (!(error instanceof ApiError)) return 422;
  return error.status >= 400 && error.status < 500 && error.status !== 401 ? error.status : 503;
}

export async function startDashboard(
  session: Session,
  options: DashboardOptions,
): Promise<Dashboard> {
  const { port, readOnly, clusterName: name, namespace } = options;
  const cache = new ClusterCache(session, { name, readOnly });
  const routes = {
    cache,
    authenticator: new Authenticator(session.clock),
    assets: await loadAssets(),
    readOnly,
  };
  const server = createServer((request, response) => {
    for (const [header, value] of Object.entries(SECURITY_HEADERS))
      response.setHeader(header, value);
    handle(routes, request, response).catch((error: unknown) => {
      if (response.headersSent) response.destroy();
      else sendJson(response, statusOf(error), { error: messageOf(error) });
    });
  });
  const query = namespace ? `?namespace=${encodeURIComponent(namespace)}` : "";
  // What follows "#" is never sent, so the token shows in no log.
  const base = `http://127.0.0.1:${await listen(server, { host: "127.0.0.1", port })}/${query}#`;
  return {
    link: `${base}token=${routes.authenticator.token}`,
    oneTimeLink: () => `${base}ticket=${routes.authenticator.issueTicket()}`,
    stopped: whenAborted(session.signal).then(() => close(server)),
  };
}
