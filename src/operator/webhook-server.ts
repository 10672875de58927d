/** The admission webhook. When it fails, the API server lets the object in and the controllers admit it. */
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer } from "node:https";
import { JOB_CONFIGS } from "../api/job-config.ts";
import { messageOf } from "../api/text.ts";
import { sleep } from "../kube/clock.ts";
import { backoffMs, type Runtime } from "../kube/runtime.ts";
import {
  type Address,
  BadRequest,
  close,
  listen,
  parseBody,
  readBody,
} from "../kube/http-server.ts";
import type { Operator } from "./operator.ts";
import { type CertificateSource, pathWith } from "./webhook-certificate.ts";
import { answerReview } from "./webhook-review.ts";

const CERTIFICATE_CHECK_MS = 10_000;

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

export class WebhookServer {
  /** Whether it has a certificate to serve. */
  ready = false;
  #token: string | undefined;
  readonly #operator: Pick<Operator, "client" | "settings">;
  readonly #runtime: Runtime;
  readonly #server = createServer({}, (request, response) => void this.#handle(request, response));

  constructor(operator: Pick<Operator, "client" | "settings">, runtime: Runtime) {
    this.#operator = operator;
    this.#runtime = runtime;
    // Longer than the API server keeps an idle connection, so that it never uses one we are closing.
    this.#server.keepAliveTimeout = 120_000;
  }

  listen(address: Address): Promise<number> {
    return listen(this.#server, address);
  }

  /** Keeps the certificate fresh until `signal` aborts, then closes. */
  async run(certificate: CertificateSource, signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#runtime;
    const stopped = (): boolean => signal.aborted;
    let [failures, serving] = [0, ""];
    while (!stopped()) {
      try {
        const { token, ...pair } = await certificate();
        this.#token = token;
        if (pair.cert !== serving) this.#server.setSecureContext(pair);
        [failures, serving, this.ready] = [0, pair.cert, true];
      } catch (error) {
        // The first failure is usually two replicas making the certificate at once.
        if (failures++ > 0 && !stopped())
          log.warn(`cannot load the webhook's certificate: ${messageOf(error)}`);
      }
      await sleep(
        clock,
        backoffMs(this.#runtime, failures || Infinity, 100, CERTIFICATE_CHECK_MS),
        signal,
      );
    }
    await close(this.#server);
  }

  /** Any pod can reach the port, and can claim to speak for any user. */
  #isApiServer({ url = "" }: IncomingMessage): boolean {
    const [path = ""] = url.split("?");
    return (
      Boolean(this.#token) && timingSafeEqual(digest(path), digest(pathWith(this.#token ?? "")))
    );
  }

  async #handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { client, settings } = this.#operator;
    try {
      if (request.method !== "POST") throw new BadRequest(405, "send an AdmissionReview by POST");
      const body = parseBody(await readBody(request));
      await settings.synced;
      const context = { settings: settings.current, nowMs: this.#runtime.clock.nowMs() };
      const answer = await answerReview(body, context, (ref) =>
        this.#isApiServer(request) ? client.get(JOB_CONFIGS, ref) : Promise.resolve("withheld"),
      );
      response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(answer));
    } catch (error) {
      const bad = error instanceof BadRequest;
      if (!bad)
        this.#runtime.log.warn(`the webhook let an object pass unchecked: ${messageOf(error)}`);
      response
        .writeHead(bad ? error.status : 500, { connection: "close" })
        .end(bad ? error.message : "see the log");
    }
  }
}
