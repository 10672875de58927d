/** Lists and gets runs, as far as they belong to the namespace that now has the name. */
import PQueue from "p-queue";
import { NAMESPACES, type ObjectRef } from "../../api/kubernetes.ts";
import { MAX_RUNS_IN_PAGE, type Run, RUNS } from "../../api/run.ts";
import type { KubeClient } from "../../kube/client.ts";
import { Failure, notFound } from "../../kube/failure.ts";
import { parseSelector } from "../../kube/selector.ts";
import { type RunQuery, UUID } from "../store/run-query.ts";
import { runOfRow, type RunRow } from "../store/run-row.ts";
import type { RunStore } from "../store/runs.ts";
import { countIn } from "./parameters.ts";

const MAX_WHOLE_RUNS_IN_PAGE = 100;
/** Of compressed details. A page ends with the run that passes it. */
const MAX_PAGE_BYTES = 2 ** 20;
const MAX_REQUIREMENTS = 50;

export interface ReaderOptions {
  readonly client: KubeClient;
  /** Namespaces that also see the runs of earlier ones of their name. "*" is all. */
  readonly inheritingNamespaces: readonly string[];
  /** Those that the archive serves. Empty for all. */
  readonly namespaces: readonly string[];
}

const tokenOf = ({ finish_time: time, uid }: RunRow): string =>
  Buffer.from(`${+time}/${uid}`).toString("base64url");

function parseToken(token: string | null): RunQuery["after"] {
  if (!token) return undefined;
  const [ms = "", uid = ""] = Buffer.from(token, "base64url").toString().split("/");
  if (/^\d{1,14}$/.test(ms) && UUID.test(uid)) return { finishMs: Number(ms), uid };
  throw new Failure(
    400,
    "continue is not a token that a list of runs gave; list them again without it",
  );
}

/** Each method throws Failure. */
export class RunReader {
  readonly #store: RunStore;
  readonly #options: ReaderOptions;
  readonly #lookups = new PQueue({ concurrency: 8 });

  constructor(store: RunStore, options: ReaderOptions) {
    this.#store = store;
    this.#options = options;
  }

  async get({ namespace, name }: Required<ObjectRef>): Promise<Run> {
    const fields = [{ key: "metadata.name", values: [name], negated: false }];
    const [row] = await this.#store.find({
      namespace,
      namespaceUid: await this.#uidOf(namespace),
      fields,
      limit: 1,
    });
    if (!row) throw notFound(RUNS, name);
    return runOfRow(row);
  }

  async list(
    namespace: string | undefined,
    query: URLSearchParams,
    brief: boolean,
  ): Promise<{ items: Run[]; token?: string }> {
    const [fields, labels] = [
      parseSelector(query.get("fieldSelector")),
      parseSelector(query.get("labelSelector")),
    ];
    if (fields.length + labels.length > MAX_REQUIREMENTS)
      throw new Failure(400, `the selectors have over ${MAX_REQUIREMENTS} requirements; use fewer`);
    const limit = Math.min(
      countIn(query, "limit") || Infinity,
      brief ? MAX_RUNS_IN_PAGE : MAX_WHOLE_RUNS_IN_PAGE,
    );
    const after = parseToken(query.get("continue"));
    const namespaceUid = namespace && (await this.#uidOf(namespace));
    const rows = await this.#store.find({
      namespace,
      namespaceUid,
      fields,
      labels,
      after,
      brief,
      limit: limit + 1,
    });
    let bytes = 0;
    const page = rows
      .slice(0, limit)
      .filter(
        ({ details }) => (bytes += details?.length ?? 0) - (details?.length ?? 0) < MAX_PAGE_BYTES,
      );
    const last = rows.length > page.length ? page.at(-1) : undefined;
    const visible = namespace ? page : await this.#withoutReplaced(page);
    return { items: visible.map(runOfRow), token: last && tokenOf(last) };
  }

  async #withoutReplaced(rows: readonly RunRow[]): Promise<RunRow[]> {
    const names = [...new Set(rows.map(({ namespace }) => namespace))];
    const uids = await this.#lookups.addAll(names.map((name) => () => this.#uidOf(name)));
    return rows.filter(
      (row) => row.namespace_uid === (uids[names.indexOf(row.namespace)] ?? row.namespace_uid),
    );
  }

  /**
   * Undefined where the runs of every namespace of this name may be seen. That holds for a deleted
   * one too: it has no roles left, so only a role for the whole cluster gets anybody this far.
   */
  async #uidOf(name: string): Promise<string | undefined> {
    const { client, inheritingNamespaces: inheriting, namespaces } = this.#options;
    if (namespaces.length > 0 && !namespaces.includes(name)) return "none";
    if (inheriting.includes(name) || inheriting.includes("*")) return undefined;
    return (await client.get(NAMESPACES, { name }))?.metadata.uid;
  }
}
