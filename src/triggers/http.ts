/** GET for triggers: through the guard, within the size limit, with KEDA's modes of authentication. */
import { Agent, buildConnector, type Dispatcher } from "undici";
import { parseList } from "../admission/trigger-values.ts";
import { LIMITS } from "../api/limits.ts";
import type { Connection, Poll } from "./driver.ts";
import { credentialsIn, type Parameters } from "./parameters.ts";
import { tooLarge } from "./size-limit.ts";

const MAX_REDIRECTS = 5;

type Headers = Record<string, string>;

export class HttpStatusError extends Error {
  readonly status: number;

  constructor(status: number) {
    const hint = status === 401 || status === 403 ? "; check the credentials" : "";
    super(`the server answered with status ${status}${hint}`);
    this.status = status;
  }
}

export function basicAuth(parameters: Parameters, username: string, password: string): Headers {
  const token = Buffer.from(`${username}:${password}`).toString("base64");
  parameters.conceal(token);
  return { authorization: `Basic ${token}` };
}

export function authModesOf(parameters: Parameters): string[] {
  return parseList(parameters.all.get("authModes") ?? parameters.all.get("authMode"));
}

/** For the modes `basic` and `bearer`. A client certificate is presented whenever one is given. */
export function authHeaders(parameters: Parameters): Headers {
  const modes = authModesOf(parameters);
  if (modes.includes("basic"))
    return basicAuth(parameters, parameters.text("username"), parameters.text("password"));
  return modes.includes("bearer")
    ? { authorization: `Bearer ${parameters.text("bearerToken", parameters.text("token"))}` }
    : {};
}

function openAgent({ parameters, guard }: Poll): Connection & { agent: Agent } {
  const connector = buildConnector({
    ...parameters.tls(),
    timeout: parameters.timeoutMs,
  });
  const agent = new Agent({
    keepAliveTimeout: 35_000,
    connect(options, callback) {
      // The name to verify comes from `options.host`, which stays as it is.
      guard
        .resolve(options.hostname)
        .then((hostname) => connector({ ...options, hostname }, callback))
        .catch((error: unknown) => callback(error as Error, null));
    },
  });
  return { agent, closed: false, close: () => void agent.destroy() };
}

async function readBody(body: Dispatcher.ResponseData["body"]): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > LIMITS.triggerBytes.max) throw tooLarge();
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

/** Resolves to the body. `home` is the origin whose connections are used, for a GET that goes elsewhere. */
export async function get(
  poll: Poll,
  start: URL,
  given: Headers,
  home = start.origin,
): Promise<string> {
  const { parameters, signal } = poll;
  const { agent } = await poll.share([home, parameters.tls()], () =>
    Promise.resolve(openAgent(poll)),
  );
  const { username, password } = credentialsIn(start);
  const own = { ...(username && basicAuth(parameters, username, password)), ...given };
  for (let [url, hops] = [start, 0]; hops <= MAX_REDIRECTS; hops++) {
    // Credentials stay with the origin that they were meant for.
    const headers = { "user-agent": "tenpu", ...(url.origin === start.origin && own) };
    const response = await agent.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: "GET",
      headers,
      signal,
    });
    const {
      statusCode,
      headers: { location },
    } = response;
    if (statusCode === 200) return readBody(response.body);
    await response.body.dump();
    if (![301, 302, 303, 307, 308].includes(statusCode) || typeof location !== "string")
      throw new HttpStatusError(statusCode);
    url = new URL(location, url);
    if (url.protocol !== "https:" && url.protocol !== start.protocol)
      throw new Error("the server redirected to another protocol");
  }
  throw new Error(`the server redirected more than ${MAX_REDIRECTS} times`);
}

/** The parser's own message would quote the answer. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error("the answer is not JSON");
  }
}
