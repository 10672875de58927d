// What a kubeconfig can point at: an API server, proxies and an OIDC provider, all on loopback.
import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import * as net from "node:net";
import type { Duplex } from "node:stream";
import { text } from "node:stream/consumers";
import type { TLSSocket } from "node:tls";
import { PKI } from "./certificates.ts";

/** The last namespaced request that the API server let in. */
export interface Seen {
  [header: string]: unknown;
  prefix: string;
  namespace: string;
  certificate?: string;
  sni?: string;
}

const DISCOVERY: Record<string, object> = {
  "/api": { kind: "APIVersions", versions: ["v1"] },
  "/apis": { kind: "APIGroupList", apiVersion: "v1", groups: [] },
  "/api/v1": {
    kind: "APIResourceList",
    groupVersion: "v1",
    resources: [{ name: "pods", singularName: "pod", namespaced: true, kind: "Pod", verbs: [] }],
  },
};

export function jwt(name: string, secondsLeft: number): string {
  const claims = { sub: name, exp: Math.floor(Date.UTC(2100, 0) / 1000) };
  if (secondsLeft !== Infinity) claims.exp = Math.floor(Date.now() / 1000) + secondsLeft;
  return `e30.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.c2ln`;
}

function splice(near: Duplex, port: number): void {
  const far = net.connect(port, "127.0.0.1").on("error", () => near.destroy());
  near.on("close", () => far.destroy());
  near.pipe(far).pipe(near);
}

export class Servers {
  seen: Seen | undefined;
  /** Who asked a proxy for which host. */
  proxied: { host: string; login?: string } | undefined;
  readonly #closers: (() => void)[] = [];

  close(): void {
    for (const close of this.#closers) close();
  }

  /** It turns down the token `stale`. Resolves to its port. */
  apiServer(tls: https.ServerOptions | false = PKI.serving, host = "127.0.0.1"): Promise<number> {
    const answer: http.RequestListener = ({ url, headersDistinct, headers, socket }, response) => {
      const [, prefix = "", path = ""] = /^(.*?)(\/api[^?]*)/.exec(url!) ?? [];
      const namespace = /\/namespaces\/([^/]+)/.exec(path)?.[1];
      response.setHeader("content-type", "application/json");
      if (headers.authorization === "Bearer stale") return void response.writeHead(401).end("{}");
      if (namespace) {
        const identity = Object.entries(headersDistinct)
          .filter(([name]) => /^(authorization|impersonate-|proxy-authorization)/.test(name))
          .map(([name, all]) => [name, Buffer.from(all!.join("|"), "latin1").toString()]);
        const secure = socket as Partial<TLSSocket>;
        this.seen = {
          prefix,
          namespace,
          certificate: secure.getPeerCertificate?.().subject?.CN as string | undefined,
          sni: secure.servername || undefined,
          ...Object.fromEntries(identity),
        };
      }
      const list = { apiVersion: "v1", kind: "PodList", metadata: {}, items: [] };
      response.end(JSON.stringify(DISCOVERY[path] ?? list));
    };
    const options = { ...tls, requestCert: true, rejectUnauthorized: false };
    return this.#listen(
      tls ? https.createServer(options, answer) : http.createServer(answer),
      host,
    );
  }

  /** Whatever host is asked for, it connects to loopback. It tunnels to `tlsPort` alone. */
  httpProxy(tlsPort: number, { secure = false, login = "" } = {}): Promise<number> {
    const note = ({ headers }: http.IncomingMessage, target: URL): boolean => {
      const given = headers["proxy-authorization"]?.replace("Basic ", "");
      this.proxied = { host: target.hostname, login: given && atob(given) };
      return (this.proxied.login ?? "") === login;
    };
    const forward: http.RequestListener = (request, response) => {
      const target = new URL(request.url!);
      if (!note(request, target)) return void response.writeHead(407).end();
      const headers = { ...request.headers };
      delete headers["proxy-authorization"];
      target.hostname = "127.0.0.1";
      http.get(target, { headers, agent: false }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
      );
    };
    const server = secure ? https.createServer(PKI.serving, forward) : http.createServer(forward);
    server.on("connect", (request: http.IncomingMessage, near: Duplex) => {
      const target = new URL(`http://${request.url}`);
      const status = !note(request, target) ? 407 : Number(target.port) === tlsPort ? 200 : 403;
      near.on("error", () => {}).write(`HTTP/1.1 ${status} Answer\r\n\r\n`);
      if (status === 200) splice(near, tlsPort);
      else near.end();
    });
    return this.#listen(server);
  }

  /** RFC 1928, with the login of RFC 1929 if the client offers it. Targets must be names. */
  socksProxy(): Promise<number> {
    const serve = async (near: net.Socket) => {
      const next = async (): Promise<Buffer> => (await once(near, "data"))[0];
      const hasLogin = (await next()).subarray(2).includes(2);
      near.write(Buffer.of(5, hasLogin ? 2 : 0));
      let login: string | undefined;
      if (hasLogin) {
        const bytes = await next();
        const end = 2 + bytes[1]!;
        login = `${bytes.subarray(2, end)}:${bytes.subarray(end + 1)}`;
        near.write(Buffer.of(1, 0));
      }
      const request = await next();
      this.proxied = { host: request.subarray(5, -2).toString(), login };
      near.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
      splice(near, request.readUInt16BE(request.length - 2));
    };
    return this.#listen(net.createServer((near) => void serve(near).catch(() => near.destroy())));
  }

  /** The client is `cli`, with the secret `s&cret`. It takes the refresh token `refresh-1`. */
  async oidcProvider(clientIn: "header" | "form" = "header") {
    const provider = { port: 0, renewals: 0 };
    const server = https.createServer(PKI.serving, async (request, response) => {
      const send = (status: number, body: object) =>
        response
          .writeHead(status, { "content-type": "application/json" })
          .end(JSON.stringify(body));
      if (request.url === "/realm/.well-known/openid-configuration")
        return send(200, { token_endpoint: `https://${request.headers.host}/token` });
      const form = new URLSearchParams(await text(request));
      const isClient =
        clientIn === "header"
          ? request.headers.authorization === `Basic ${btoa("cli:s%26cret")}`
          : form.get("client_id") === "cli" && form.get("client_secret") === "s&cret";
      if (!isClient) return send(401, { error: "invalid_client" });
      const given = form.get("refresh_token");
      if (given !== "refresh-1" || form.get("grant_type") !== "refresh_token")
        return send(400, { error: "invalid_grant", error_description: `unknown token ${given}` });
      provider.renewals++;
      const id_token = jwt("renewed", Infinity);
      send(200, { access_token: "a", token_type: "Bearer", id_token, refresh_token: "refresh-2" });
    });
    provider.port = await this.#listen(server);
    return provider;
  }

  async #listen(server: net.Server, host = "127.0.0.1"): Promise<number> {
    server.on("connection", (socket) => {
      socket.on("error", () => {});
      this.#closers.push(() => socket.destroy());
    });
    this.#closers.push(() => server.close());
    await once(server.listen(0, host), "listening");
    return (server.address() as net.AddressInfo).port;
  }
}
