// Stand-ins for an OCI registry and an npm registry, on one loopback port. Both want a login.
import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { PKI } from "./kubeconfig/certificates.ts";

export const LOGIN = { user: "releaser", password: "oci-hunter2", token: "npm-hunter2" };

export class Registries {
  /** By path: blobs by digest alone, and manifests under their repository. */
  readonly stored = new Map<string, { type?: string; body: Buffer }>();
  readonly packages = new Map<string, any>();
  host = "";
  /** A package that may not be published. */
  forbidden: string | undefined;
  readonly #uploads = new Map<string, Buffer>();
  readonly #server = createServer(PKI.serving, async (request, response) => {
    const body = await buffer(request);
    if (request.url!.startsWith("/v2")) this.#oci(request, body, response);
    else this.#npm(request, body, response);
  });

  async listen(): Promise<this> {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.host = `127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
    return this;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  json(key: string): any {
    return JSON.parse(this.stored.get(key)!.body.toString());
  }

  #oci({ method, url, headers }: IncomingMessage, body: Buffer, response: ServerResponse) {
    if (headers.authorization !== `Basic ${btoa(`${LOGIN.user}:${LOGIN.password}`)}`)
      return response.writeHead(401, { "www-authenticate": 'Basic realm="test"' }).end();
    const { pathname, searchParams } = new URL(url!, "https://unused");
    const [, name, kind, reference = ""] =
      /^\/v2\/(.+?)\/(manifests|blobs\/uploads|blobs)\/(.*)$/.exec(pathname) ?? [];
    const digestOf = (bytes: Buffer) =>
      `sha256:${createHash("sha256").update(bytes).digest("hex")}`;
    if (!name) return response.end("{}");
    if (kind === "blobs/uploads") {
      const id = reference || randomUUID();
      const all = Buffer.concat([this.#uploads.get(id) ?? Buffer.of(), body]);
      this.#uploads.set(id, all);
      const location = `/v2/${name}/blobs/uploads/${id}`;
      if (method !== "PUT") return response.writeHead(202, { location }).end();
      if (searchParams.get("digest") !== digestOf(all)) return response.writeHead(400).end();
      this.stored.set(digestOf(all), { body: all });
      return response.writeHead(201).end();
    }
    const key = reference.startsWith("sha256:") ? reference : `${name}:${reference}`;
    if (method === "PUT") {
      for (const each of [key, digestOf(body)])
        this.stored.set(each, { type: headers["content-type"], body });
      return response.writeHead(201, { "docker-content-digest": digestOf(body) }).end();
    }
    const found = this.stored.get(key);
    if (!found) return response.writeHead(404).end();
    response.writeHead(200, {
      "content-type": found.type ?? "application/octet-stream",
      "content-length": found.body.length,
      "docker-content-digest": digestOf(found.body),
    });
    return response.end(found.body);
  }

  #npm({ method, url, headers }: IncomingMessage, body: Buffer, response: ServerResponse) {
    const name = decodeURIComponent(url!.replace("/npm/", ""));
    const send = (status: number, answer: object = {}) =>
      response
        .writeHead(status, { "content-type": "application/json" })
        .end(JSON.stringify(answer));
    if (headers.authorization !== `Bearer ${LOGIN.token}`) return send(401);
    const known = this.packages.get(name);
    if (method !== "PUT") return send(known ? 200 : 404, known);
    if (known || name === this.forbidden) return send(403);
    this.packages.set(name, JSON.parse(body.toString()));
    return send(201);
  }
}
