import { quote } from "../api/text.ts";
import { authoritiesOf, systemAuthorities } from "./authorities.ts";
import type { Credentials, Login, TlsSettings } from "./connection.ts";
import { impersonationHeaders } from "./impersonation.ts";
import type { Entry } from "./kubeconfig-entry.ts";
import type { Selected } from "./kubeconfig.ts";
import { basicAuthorization } from "./tunnel.ts";

/** The `exec` plugins that took the place of auth providers. */
const REPLACEMENTS = new Map([
  ["gcp", "gke-gcloud-auth-plugin"],
  ["azure", "kubelogin"],
]);

async function authorizationOf(user: Entry): Promise<string | undefined> {
  const [inline, username] = [user.text("token"), user.text("username")];
  // The file is the one that rotates, so `token` only stands in for it.
  const file = await user.file("tokenFile").catch((error: unknown) => {
    if (inline === undefined) throw error;
  });
  const token = file?.toString().trim() || inline?.trim();
  if (username === undefined) return token && `Bearer ${token}`;
  if (token) throw user.error("username", "cannot go with a token; remove one of the two");
  return `Basic ${Buffer.from(`${username}:${user.text("password") ?? ""}`).toString("base64")}`;
}

async function clientCertificateOf(user: Entry): Promise<Login> {
  const cert = await user.pem("client-certificate");
  if (!cert) return {};
  const key = await user.pem("client-key");
  if (!key) throw user.error("client-key", "is missing; a client-certificate needs its key");
  return { cert, key };
}

/**
 * The credentials of one cluster and user. Files are read anew each time, so that they can rotate.
 * What a plugin or a provider gives is kept until it expires.
 */
export class KubeconfigCredentials {
  readonly #selected: Selected;
  readonly #env: NodeJS.ProcessEnv;
  #system: string[] | undefined;
  #issued: { login: Promise<Login>; expiresAtMs: number } | undefined;

  constructor(selected: Selected, env: NodeJS.ProcessEnv) {
    this.#selected = selected;
    this.#env = env;
  }

  async load(): Promise<Credentials> {
    const server = new URL(this.#selected.server);
    const isPlain = server.protocol === "http:";
    const headers = impersonationHeaders(this.#selected.user);
    // Like kubectl, we keep the user's secrets off a connection that is not encrypted.
    const trust = isPlain ? {} : await this.#trust();
    const { cert, key, expiresAtMs, ...login } = isPlain ? {} : await this.#login();
    const authorization = basicAuthorization(server) ?? login.authorization;
    return {
      headers: { ...headers, ...(authorization && { authorization }) },
      tls: { ...trust, cert, key },
      expiresAtMs,
    };
  }

  async #trust(): Promise<TlsSettings> {
    const { cluster } = this.#selected;
    const servername = cluster.text("tls-server-name");
    const given = await authoritiesOf(cluster, "certificate-authority");
    if (!cluster.flag("insecure-skip-tls-verify")) {
      const ca = given ?? (this.#system ??= systemAuthorities(this.#env));
      return { ca, servername, rejectUnauthorized: true };
    }
    if (!given) return { servername, rejectUnauthorized: false };
    const problem = "cannot go with a certificate-authority; remove one of the two";
    throw cluster.error("insecure-skip-tls-verify", problem);
  }

  /** What is written in the kubeconfig goes before what a plugin or a provider could issue. */
  async #login(): Promise<Login> {
    const { user, cluster } = this.#selected;
    const written = {
      ...(await clientCertificateOf(user)),
      authorization: await authorizationOf(user),
    };
    const [exec, provider] = [user.map("exec"), user.map("auth-provider")];
    if (exec && provider) throw user.error("exec", "cannot go with auth-provider; remove one");
    if (written.authorization) return written;
    if (exec && !written.cert) {
      const { execLogin } = await import("./exec-plugin.ts");
      return this.#untilExpiry(() => execLogin(exec, cluster, this.#env));
    }
    if (!provider) return written;
    const name = provider.text("name") ?? "";
    if (name !== "oidc") {
      const mend = `use ${REPLACEMENTS.get(name) ?? "a plugin"} under exec`;
      throw provider.error("name", `is ${quote(name)}, but kubectl has only oidc left; ${mend}`);
    }
    const { oidcLogin } = await import("./oidc.ts");
    return { ...written, ...(await this.#untilExpiry(() => oidcLogin(provider, this.#env))) };
  }

  /** Callers share one that is under way, so that nobody is prompted twice. */
  #untilExpiry(issue: () => Promise<Login>): Promise<Login> {
    if (this.#issued && Date.now() < this.#issued.expiresAtMs) return this.#issued.login;
    const issued = { login: issue(), expiresAtMs: Infinity };
    issued.login.then(
      ({ expiresAtMs = Infinity }) => (issued.expiresAtMs = expiresAtMs),
      () => (issued.expiresAtMs = 0),
    );
    this.#issued = issued;
    return issued.login;
  }
}
