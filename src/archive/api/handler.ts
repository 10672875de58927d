/** Answers a request for `history.tenpu.dev`, from a caller who has been recognised already. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { finished } from "node:stream/promises";
import PQueue from "p-queue";
import type { ObjectRef } from "../../api/kubernetes.ts";
import { type Run, RUNS } from "../../api/run.ts";
import { messageOf } from "../../api/text.ts";
import { Failure } from "../../kube/failure.ts";
import type { Runtime } from "../../kube/runtime.ts";
import { tableOf } from "../../kube/table.ts";
import type { Store } from "../store/store.ts";
import { COLUMNS, discoveryDocument } from "./discovery.ts";
import { chooseLog, selectText } from "./log.ts";
import { flagIn } from "./parameters.ts";
import { type ReaderOptions, RunReader } from "./runs.ts";

const ROUTE = new RegExp(
  `^/apis/${RUNS.apiVersion}(?:/runs|/namespaces/([a-z0-9-]+)/runs(?:/([^/]+)(?:/(log))?)?)$`,
);
/** A longer log waits its turn, since it is in memory until it has been sent. */
const LONG_LOG_BYTES = 262_144;
const STALLED_MS = 30_000;

/** As RBAC names it. */
export interface Access {
  readonly verb: "get" | "list";
  readonly namespace?: string;
  readonly name?: string;
  readonly subresource?: string;
}

/** Rejects with Failure unless the caller may. */
export type Authorize = (access: Access) => Promise<void>;

export function sendJson(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

export class RunsApi {
  readonly #store: Store;
  readonly #reader: RunReader;
  readonly #runtime: Runtime;
  readonly #longLogs = new PQueue({ concurrency: 2 });

  constructor(store: Store, options: ReaderOptions, runtime: Runtime) {
    this.#store = store;
    this.#reader = new RunReader(store.runs, options);
    this.#runtime = runtime;
  }

  /** Never rejects. */
  async handle(
    request: IncomingMessage,
    response: ServerResponse,
    authorize: Authorize,
  ): Promise<void> {
    try {
      const body = await this.#answer(request, response, authorize);
      if (body) sendJson(response, 200, body);
    } catch (error) {
      const expected = error instanceof Failure;
      if (!expected && !(error instanceof URIError))
        this.#runtime.log.warn(`cannot answer a request for runs: ${messageOf(error)}`);
      // The cause may name the database's address or its user.
      const slow = (error as { code?: string }).code === "57014";
      const why = slow
        ? "the query took too long; narrow it by JobConfig or by time"
        : "the archive cannot answer now; its log says why";
      const failure = expected
        ? error
        : error instanceof URIError
          ? new Failure(400, error.message)
          : new Failure(503, why);
      if (!response.headersSent) sendJson(response, failure.code, failure.status);
    }
  }

  /** Resolves to the body, unless it has sent one itself. */
  async #answer(
    { method, url = "", headers }: IncomingMessage,
    response: ServerResponse,
    authorize: Authorize,
  ): Promise<object | undefined> {
    const [path = "", ...search] = url.split("?");
    const query = new URLSearchParams(search.join("?"));
    if (method !== "GET" || flagIn(query, "watch"))
      throw new Failure(405, "runs can only be listed and read");
    const [route, document] = [ROUTE.exec(path), discoveryDocument(path)];
    if (document) return document;
    if (!route) throw new Failure(404, "the archive does not serve this path");
    const [, namespace, encoded, subresource] = route;
    const name = encoded && decodeURIComponent(encoded);
    await authorize({ verb: name ? "get" : "list", namespace, name, subresource });
    if (!this.#store.database.up)
      throw new Failure(503, "the archive's database is down; ended Jobs wait for it");

    const asTable = headers.accept?.includes("as=Table") ?? false;
    const table = (runs: Run[], metadata: object): object =>
      tableOf(COLUMNS, runs, metadata, this.#runtime.clock.nowMs());
    if (namespace && name) {
      if (subresource)
        return this.#sendLog({ namespace, name }, query, response).then(() => undefined);
      const run = await this.#reader.get({ namespace, name });
      return asTable ? table([run], {}) : run;
    }
    const brief = flagIn(query, "brief") || (asTable && query.get("includeObject") !== "Object");
    const { items, token } = await this.#reader.list(namespace, query, brief);
    const [{ apiVersion }, metadata] = [RUNS, { resourceVersion: "1", continue: token }];
    return asTable ? table(items, metadata) : { apiVersion, kind: "RunList", metadata, items };
  }

  async #sendLog(
    ref: Required<ObjectRef>,
    query: URLSearchParams,
    response: ServerResponse,
  ): Promise<void> {
    const run = await this.#reader.get(ref);
    const entry = chooseLog(run, query);
    const send = async (): Promise<void> => {
      if (response.destroyed) return;
      const log = await this.#store.logs.get({ ...entry, uid: run.metadata.uid });
      if (!log) throw new Failure(404, "the log is past the archive's retention");
      const text = selectText(log, query);
      response.setTimeout(STALLED_MS, () => response.destroy());
      response
        .writeHead(200, { "content-type": "text/plain", "x-content-type-options": "nosniff" })
        .end(text);
      await finished(response).catch(() => undefined);
    };
    await ((entry.bytes ?? 0) > LONG_LOG_BYTES ? this.#longLogs.add(send) : send());
  }
}
