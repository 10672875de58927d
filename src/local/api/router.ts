/** The part of the Kubernetes API that Tenpu and everyday kubectl use, free of any network. */
import jsonPatch, { type Operation } from "fast-json-patch";
import { type Finding, formatFinding } from "../../admission/findings.ts";
import { isObject, type JsonObject } from "../../api/json.ts";
import { type Draft, keyOf, type KubeObject, NAMESPACES, type Pod } from "../../api/kubernetes.ts";
import type { Settings } from "../../api/settings.ts";
import { messageOf } from "../../api/text.ts";
import type { DeleteOptions } from "../../kube/client.ts";
import type { Clock } from "../../kube/clock.ts";
import { BadRequest, parseBody } from "../../kube/http-server.ts";
import { admitterFor } from "./admit.ts";
import { applied } from "./apply.ts";
import { type Kind, KINDS } from "./catalog.ts";
import { type ApiGroup, discoveryDocument } from "./discovery.ts";
import { Failure } from "../../kube/failure.ts";
import { mergePatch, strategicMergePatch } from "./merge-patch.ts";
import type { Admit, Registry } from "./registry.ts";
import { parseSelectors } from "./selector.ts";
import { tableOf } from "../../kube/table.ts";
import { type Stream, watchStream } from "./watch.ts";

export interface Call {
  readonly method: string;
  /** With its query. */
  readonly path: string;
  readonly body?: string;
  readonly contentType?: string;
  readonly accept?: string;
  /** The settings for the webhook's checks. Absent for a caller that bypasses them. */
  readonly webhook?: Settings;
  /** Those that other code serves. */
  readonly groups?: readonly ApiGroup[];
}

export interface Reply {
  readonly status: number;
  readonly body: string | Stream;
  /** Default: JSON. */
  readonly contentType?: string;
  readonly warnings?: readonly string[];
}

export type LogSource = (pod: Pod, query: URLSearchParams) => Stream;

interface Target {
  readonly kind: Kind;
  readonly namespace: string | undefined;
  readonly name: string;
  readonly subresource: string | undefined;
  readonly query: URLSearchParams;
  readonly call: Call;
}

const ROUTE =
  /^\/(?:api\/(v1)|apis\/([^/]+\/[^/]+))(?:\/namespaces\/([^/]+))?\/([^/]+)(?:\/([^/]+))?(?:\/(status|log))?$/;

export function replyTo(error: unknown): Reply {
  const code = error instanceof BadRequest ? error.status : error instanceof URIError ? 400 : 500;
  const failure = error instanceof Failure ? error : new Failure(code, messageOf(error));
  return { status: failure.code, body: JSON.stringify(failure.status) };
}

function isApply({ method, contentType = "" }: Call): boolean {
  return method === "PATCH" && contentType.includes("apply-patch");
}

function patched(old: object, patch: unknown, contentType = ""): unknown {
  if (contentType.includes("strategic")) return strategicMergePatch(old, patch);
  if (!contentType.includes("json-patch")) return mergePatch(old, patch);
  try {
    return jsonPatch.applyPatch(old, patch as Operation[], true, false).newDocument;
  } catch (error) {
    throw new Failure(422, `the patch does not apply: ${messageOf(error).split("\n")[0] ?? ""}`);
  }
}

export class Router {
  readonly #registry: Registry;
  readonly #clock: Clock;
  readonly #logs: LogSource | undefined;

  constructor(registry: Registry, clock: Clock, logs?: LogSource) {
    this.#registry = registry;
    this.#clock = clock;
    this.#logs = logs;
  }

  handle(call: Call): Reply {
    try {
      const [path = "", search] = call.path.split("?");
      const [, core, group, namespace, plural, name = "", subresource] = ROUTE.exec(path) ?? [];
      const kind = KINDS.find(
        (each) => each.plural === plural && each.apiVersion === (core ?? group),
      );
      if (!kind) {
        // kubectl checks a List against this document, in protobuf, where no bytes mean no schemas.
        if (path === "/openapi/v2")
          return { status: 200, body: "", contentType: "application/octet-stream" };
        const document = call.method === "GET" ? discoveryDocument(path, call.groups) : undefined;
        if (document) return { status: 200, body: JSON.stringify(document) };
        throw new Failure(404, "tenpu local does not serve this part of the Kubernetes API");
      }
      const query = new URLSearchParams(search);
      const target = { kind, namespace, name: decodeURIComponent(name), subresource, query, call };
      return call.method === "GET" ? { status: 200, body: this.#get(target) } : this.#write(target);
    } catch (error) {
      return replyTo(error);
    }
  }

  /** Objects may be put in any namespace, which then exists though nobody has created it. */
  #impliedNamespace({ kind, name }: Target): Draft<KubeObject> | undefined {
    const { store } = this.#registry;
    if (kind.kind !== NAMESPACES.kind || store.get(kind, { name })) return undefined;
    const used = (each: Kind): boolean =>
      store.list(each).some(({ metadata }) => metadata.namespace === name);
    return name === "default" || KINDS.some(used)
      ? { apiVersion: "v1", kind: kind.kind, metadata: { name } }
      : undefined;
  }

  #get(target: Target): string | Stream {
    const { kind, namespace, name, subresource, query, call } = target;
    const { store } = this.#registry;
    const asTable = call.accept?.includes("as=Table") ?? false;
    const table = (objects: KubeObject[], resourceVersion: string): object =>
      tableOf(kind.columns, objects, { resourceVersion }, this.#clock.nowMs());
    const render = (object: KubeObject): object =>
      asTable ? table([object], object.metadata.resourceVersion) : object;
    if (name) {
      const implied = this.#impliedNamespace(target);
      if (implied) return JSON.stringify(implied);
      const object = this.#registry.read(kind, target);
      const logs = subresource === "log" && kind.kind === "Pod" ? this.#logs : undefined;
      return logs ? logs(object as Pod, query) : JSON.stringify(render(object));
    }
    const selects = parseSelectors(query, namespace);
    if (["true", "1"].includes(query.get("watch") ?? ""))
      return watchStream({ kind, query, selects, render }, store, this.#clock);
    // `limit` is ignored, as a server may: everything comes in one page.
    const items = store
      .list(kind)
      .filter(selects)
      .sort((a, b) => (keyOf(a.metadata) < keyOf(b.metadata) ? -1 : 1));
    const resourceVersion = String(store.version);
    const list = {
      apiVersion: kind.apiVersion,
      kind: `${kind.kind}List`,
      metadata: { resourceVersion },
      items,
    };
    return JSON.stringify(asTable ? table(items, resourceVersion) : list);
  }

  #write(target: Target): Reply {
    const { kind, call } = target;
    if (call.contentType?.includes("protobuf")) {
      const mend = "add --dry-run=client -o yaml and pipe that to kubectl apply -f -";
      throw new Failure(415, `tenpu local reads only JSON; ${mend}`);
    }
    const warnings: Finding[] = [];
    const webhook = call.webhook && { settings: call.webhook, nowMs: this.#clock.nowMs() };
    const admit = admitterFor(kind, this.#registry.store, webhook, warnings);
    const existed = this.#registry.store.get(kind, target) !== undefined;
    const object = this.#change(target, parseBody(call.body || "{}"), admit);
    return {
      status: call.method === "POST" || (isApply(call) && !existed) ? 201 : 200,
      body: JSON.stringify(object),
      warnings: warnings.map(formatFinding),
    };
  }

  #change(target: Target, body: unknown, admit: Admit): KubeObject {
    const { kind, name, subresource, query, call } = target;
    const registry = this.#registry;
    const dryRun =
      query.has("dryRun") || (isObject(body) && call.method === "DELETE" && "dryRun" in body);
    if ((call.method === "POST") === Boolean(name))
      throw new Failure(405, `${call.method} is not served at this path`);
    if (call.method === "DELETE")
      return dryRun
        ? registry.read(kind, target)
        : registry.delete(kind, target, body as DeleteOptions);
    const [live, implied] = [registry.store.get(kind, target), this.#impliedNamespace(target)];
    let sent = body;
    if (isApply(call)) {
      const manager = query.get("fieldManager");
      if (!manager)
        throw new Failure(422, "server-side apply needs a fieldManager; give one in the query");
      sent = applied(live, placed(body, target) as unknown as JsonObject, manager);
    } else if (call.method === "PATCH")
      sent = patched(implied ?? registry.read(kind, target), body, call.contentType);
    const object = placed(sent, target);
    const creates = isApply(call) || implied || (kind.kind === "Lease" && !object.metadata.uid);
    if (call.method === "POST" || (creates && !live && !subresource))
      return registry.create(kind, object, admit, dryRun);
    return subresource === "status"
      ? registry.updateStatus(kind, object)
      : registry.update(kind, object, admit, dryRun);
  }
}

/** The object, once it is known to belong where it was sent. */
function placed(sent: unknown, { kind, namespace, name }: Target): KubeObject {
  if (
    !isObject(sent) ||
    !isObject(sent.metadata) ||
    sent.kind !== kind.kind ||
    sent.apiVersion !== kind.apiVersion
  ) {
    throw new Failure(400, `the body must be a ${kind.kind} of ${kind.apiVersion}, with metadata`);
  }
  const { metadata } = sent;
  if (
    (name && metadata.name !== name) ||
    (kind.namespaced && (!namespace || (metadata.namespace || namespace) !== namespace))
  ) {
    throw new Failure(400, "the name and namespace in the body must be those in the path");
  }
  return { ...sent, metadata: { ...metadata, namespace } } as unknown as KubeObject;
}
