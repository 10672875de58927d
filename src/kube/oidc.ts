/** A kubeconfig's `oidc` auth provider: its ID token, renewed with its refresh token. */
import { Agent, fetch, type RequestInit } from "undici";
import { isObject, type JsonObject } from "../api/json.ts";
import { messageOf } from "../api/text.ts";
import { authoritiesOf, systemAuthorities } from "./authorities.ts";
import { openPool } from "./connection-pool.ts";
import type { Login } from "./connection.ts";
import type { Entry } from "./kubeconfig-entry.ts";
import { canSaveTokens, savedTokens, saveTokens, type Tokens } from "./oidc-tokens.ts";
import { proxyFromEnvironment } from "./proxy.ts";

/** A token this close to its end might expire on the way. */
const MARGIN_MS = 10_000;
const TIMEOUT_MS = 30_000;

type Ask = (url: string, init?: RequestInit) => Promise<{ status: number; body: JsonObject }>;

function objectIn(json: string): JsonObject {
  try {
    const value: unknown = JSON.parse(json);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}

/** Only the API server checks the signature. A token that is no JWT counts as expired. */
function loginWith(idToken = ""): Login & { expiresAtMs: number } {
  const claims = objectIn(Buffer.from(idToken.split(".")[1] ?? "", "base64url").toString());
  const expiresAtMs = (Number(claims.exp) || 0) * 1000 - MARGIN_MS;
  return { authorization: `Bearer ${idToken}`, expiresAtMs };
}

async function refresh(config: Entry, refreshToken: string, ask: Ask): Promise<Tokens> {
  const required = (field: string): string => {
    const value = config.text(field);
    if (value === undefined) throw new Error(`${field} is missing`);
    return value;
  };
  const [issuer, id] = [required("idp-issuer-url"), required("client-id")];
  const secret = config.text("client-secret") ?? "";
  const discovery = await ask(`${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`);
  const endpoint = discovery.body.token_endpoint;
  if (typeof endpoint !== "string")
    throw new Error(`idp-issuer-url answered ${discovery.status}, and named no token_endpoint`);

  const grant = { grant_type: "refresh_token", refresh_token: refreshToken };
  const post = (form: Record<string, string>, headers = {}): ReturnType<Ask> =>
    ask(endpoint, { method: "POST", body: new URLSearchParams(form), headers });
  const basic = btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`);
  // Some providers want the client in the header, and some in the form.
  let { status, body } = await post(grant, { authorization: `Basic ${basic}` });
  if (status !== 200 || body.error) {
    const second = await post({
      ...grant,
      client_id: id,
      ...(secret && { client_secret: secret }),
    });
    // If the first way got as far as the token, its answer is the one that explains.
    if (second.body.id_token || body.error !== "invalid_grant") ({ status, body } = second);
  }
  if (typeof body.id_token !== "string") {
    // A provider's own description may repeat the token, so only its standard code is given.
    const code = /^[a-z_]{1,30}$/.exec(typeof body.error === "string" ? body.error : "")?.[0];
    throw new Error(`the provider answered ${status} (${code ?? "no id_token"})`);
  }
  const next = typeof body.refresh_token === "string" && body.refresh_token;
  return { "id-token": body.id_token, "refresh-token": next || refreshToken };
}

async function renew(config: Entry, refreshToken: string, env: NodeJS.ProcessEnv): Promise<Tokens> {
  // kubectl reads this one path from the current folder.
  const given = await authoritiesOf(config, "idp-certificate-authority", (path) => path);
  const ca = given ?? systemAuthorities(env);
  const dispatcher = new Agent({
    factory: (origin) =>
      openPool(new URL(origin), { ca }, proxyFromEnvironment(new URL(origin), env)),
  });
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    return await refresh(config, refreshToken, async (url, init) => {
      const response = await fetch(url, { ...init, dispatcher, signal });
      return { status: response.status, body: objectIn(await response.text()) };
    });
  } catch (error) {
    const why = messageOf((error as Error).cause ?? error);
    throw config.error("id-token", `has expired, and was not renewed: ${why}; log in again`, error);
  } finally {
    await dispatcher.destroy();
  }
}

export async function oidcLogin(provider: Entry, env: NodeJS.ProcessEnv): Promise<Login> {
  const config = provider.map("config");
  if (!config) throw provider.error("config", "is missing; log in again");
  // kubectl may have renewed them since we read the file, which spends the old refresh token.
  const tokens = (await savedTokens(config.source)) ?? {
    "id-token": config.text("id-token"),
    "refresh-token": config.text("refresh-token"),
  };
  const current = loginWith(tokens["id-token"]);
  if (Date.now() < current.expiresAtMs) return current;

  const refreshToken = tokens["refresh-token"];
  if (refreshToken === undefined)
    throw config.error("id-token", "has expired, and there is no refresh-token; log in again");
  if (!(await canSaveTokens(config.source)))
    throw config.error(
      "id-token",
      "has expired; make the file writable, so that it can be renewed",
    );
  const renewed = await renew(config, refreshToken, env);
  await saveTokens(config.source, renewed);
  return loginWith(renewed["id-token"]);
}
