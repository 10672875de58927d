/** The archive's port. It answers only the API server, and asks that who may read what. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer } from "node:https";
import { sameJson } from "../../api/json.ts";
import type { KubeObject, Resource } from "../../api/kubernetes.ts";
import { HISTORY_GROUP, RUNS } from "../../api/run.ts";
import { messageOf, quote } from "../../api/text.ts";
import type { KubeClient } from "../../kube/client.ts";
import { sleep } from "../../kube/clock.ts";
import { Failure } from "../../kube/failure.ts";
import { type Address, close, listen } from "../../kube/http-server.ts";
import { backoffMs, type Runtime } from "../../kube/runtime.ts";
import { type FrontProxy, readFrontProxy, type User, userOf } from "./front-proxy.ts";
import { type Access, type RunsApi, sendJson } from "./handler.ts";

const REFRESH_MS = 10_000;

interface Review extends KubeObject {
  kind: "SubjectAccessReview";
  spec: object;
  status?: { allowed?: boolean };
}

const REVIEWS: Resource<Review> = {
  apiVersion: "authorization.k8s.io/v1",
  kind: "SubjectAccessReview",
  plural: "subjectaccessreviews",
};

export class ArchiveServer {
  readonly #api: RunsApi;
  readonly #client: KubeClient;
  readonly #runtime: Runtime;
  // A caller with no certificate is let in only to be told so, in a Status.
  readonly #server = createServer(
    { requestCert: true, rejectUnauthorized: false, maxHeaderSize: 262_144 },
    (request, response) => this.#handle(request, response),
  );
  #serving: { proxy: FrontProxy; cert: string } | undefined;

  constructor(api: RunsApi, client: KubeClient, runtime: Runtime) {
    this.#api = api;
    this.#client = client;
    this.#runtime = runtime;
    // Longer than the API server keeps an idle connection, so that it never uses one we are closing.
    this.#server.keepAliveTimeout = 120_000;
  }

  get ready(): boolean {
    return this.#serving !== undefined;
  }

  listen(address: Address): Promise<number> {
    return listen(this.#server, address);
  }

  /** Keeps its own certificate and the API server's authority fresh until `signal` aborts, then closes. */
  async run(
    certificate: () => Promise<{ cert: string; key: string }>,
    signal: AbortSignal,
  ): Promise<void> {
    const { clock, log } = this.#runtime;
    const stopped = (): boolean => signal.aborted;
    for (let failures = 0; !stopped();) {
      try {
        this.#serve(...(await Promise.all([certificate(), readFrontProxy(this.#client)])));
        failures = 0;
      } catch (error) {
        // The first failure is usually two replicas making the certificate at once.
        if (failures++ > 0 && !stopped()) log.warn(`cannot serve runs: ${messageOf(error)}`);
      }
      await sleep(clock, backoffMs(this.#runtime, failures || Infinity, 100, REFRESH_MS), signal);
    }
    await close(this.#server);
  }

  #serve({ cert, key }: { cert: string; key: string }, proxy: FrontProxy): void {
    if (sameJson({ proxy, cert }, this.#serving)) return;
    // The authority may be an intermediate one, which Kubernetes trusts by itself.
    const options = { cert, key, ca: proxy.authority, allowPartialTrustChain: true };
    this.#server.setSecureContext(options);
    if (proxy.authority !== this.#serving?.proxy.authority) this.#server.closeAllConnections();
    this.#serving = { proxy, cert };
  }

  #handle(request: IncomingMessage, response: ServerResponse): void {
    const user = this.#serving && userOf(request, this.#serving.proxy);
    if (user) void this.#api.handle(request, response, (access) => this.#authorize(user, access));
    else {
      response.setHeader("connection", "close");
      sendJson(
        response,
        401,
        new Failure(401, "ask the cluster's API server, not this port").status,
      );
    }
  }

  async #authorize(user: User, access: Access): Promise<void> {
    const [{ apiVersion, kind }, { verb, namespace, subresource }] = [REVIEWS, access];
    const resourceAttributes = {
      ...access,
      group: HISTORY_GROUP,
      version: RUNS.apiVersion.split("/")[1],
      resource: RUNS.plural,
    };
    const spec = { ...user, resourceAttributes };
    const review = user.user
      ? await this.#client.create(REVIEWS, { apiVersion, kind, metadata: {}, spec })
      : undefined;
    if (review?.status?.allowed) return;
    const what = `${verb} ${RUNS.plural}${subresource ? `/${subresource}` : ""} of ${HISTORY_GROUP}`;
    throw new Failure(
      403,
      `user ${quote(user.user)} cannot ${what} in ${namespace ? `namespace ${quote(namespace)}` : "all namespaces"}`,
    );
  }
}
