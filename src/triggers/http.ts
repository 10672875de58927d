/** GET for a reader, on a shared connection and with KEDA's modes of authentication. */
import { basicAuth, type Headers, HttpClient } from "../outbound/http.ts";
import { credentialsIn } from "../outbound/url-credentials.ts";
import type { Poll } from "./driver.ts";
import type { Parameters } from "./parameters.ts";
import { parseList } from "./values.ts";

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

/** Resolves to the body. `sharedAs` is the origin whose connections are used, if not the URL's. */
export async function get(
  poll: Poll,
  url: URL,
  headers: Headers,
  sharedAs = url.origin,
): Promise<string> {
  const { parameters, guard, signal } = poll;
  const client = await poll.share([sharedAs, parameters.tls()], () =>
    Promise.resolve(new HttpClient(guard, parameters.tls(), parameters.timeoutMs)),
  );
  const { username, password } = credentialsIn(url);
  return client.get(
    url,
    { ...(username && basicAuth(parameters, username, password)), ...headers },
    signal,
  );
}
