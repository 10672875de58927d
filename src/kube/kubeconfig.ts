/** Merges kubeconfig files and selects a context, as kubectl does. */
import { resolve } from "node:path";
import { isObject, type JsonObject } from "../api/json.ts";
import { didYouMean, quote } from "../api/text.ts";
import { readDocument } from "./kubeconfig-document.ts";
import { Entry, type Source } from "./kubeconfig-entry.ts";

/** What overrides the current context. */
export interface Choice {
  readonly context?: string;
  readonly cluster?: string;
}

export interface Selected {
  /** A URL, with any user name and password that the kubeconfig has in it. */
  readonly server: string;
  readonly context: string;
  readonly namespace: string | undefined;
  readonly cluster: Entry;
  readonly user: Entry;
}

/** The files are in order, but lead to no cluster. In a pod, the service account then serves. */
export class NoCluster extends Error {
  readonly namespace: string | undefined;

  constructor(message: string, namespace?: string) {
    super(message);
    this.namespace = namespace;
  }
}

type Kind = Source["kind"];

class Merged {
  readonly #files: readonly { file: string; value: JsonObject }[];

  constructor(files: readonly { file: string; value: JsonObject }[]) {
    this.#files = files;
  }

  get currentContext(): string {
    const names = this.#files.map(({ value }) => value["current-context"]);
    return names.find((name): name is string => typeof name === "string" && name !== "") ?? "";
  }

  /** The first file to define a name wins, with the whole of its entry. */
  find(kind: Kind, name: string): Entry | undefined {
    const [first, second] = this.#entries(kind).filter(({ source }) => source.name === name);
    if (first && first.source.file === second?.source.file)
      throw first.error("name", "appears twice; remove or rename one of the two");
    return first;
  }

  missing(kind: Kind, name: string): string {
    const names = this.#entries(kind).map(({ source }) => source.name);
    const hint = didYouMean(name, names, `; list them with kubectl config get-${kind}s`);
    return `${this.#files.map(({ file }) => file).join(", ")} has no ${kind} ${quote(name)}${hint}`;
  }

  #entries(kind: Kind): Entry[] {
    return this.#files.flatMap(({ file, value: { [`${kind}s`]: list } }) =>
      (Array.isArray(list) ? list : []).filter(isObject).map(
        ({ name, [kind]: fields }) =>
          new Entry(isObject(fields) ? fields : {}, {
            file,
            kind,
            name: typeof name === "string" || typeof name === "number" ? String(name) : "",
          }),
      ),
    );
  }
}

function serverOf(cluster: Entry, server: string): string {
  // For kubectl a bare host:port is plain HTTP, even beside a certificate-authority.
  const url = server.includes("://") ? server : `http://${server}`;
  if (URL.canParse(url) && /^https?:/i.test(url)) return url;
  throw cluster.error("server", "is not a URL; write it as https://HOST:PORT");
}

export async function readKubeconfig(files: readonly string[], choice: Choice): Promise<Selected> {
  const paths = [...new Map(files.map((file) => [resolve(file), file])).values()];
  const merged = new Merged(
    await Promise.all(paths.map(async (file) => ({ file, ...(await readDocument(file)) }))),
  );
  const contextName = choice.context || merged.currentContext;
  const context = merged.find("context", contextName);
  if (contextName && !context) throw new Error(merged.missing("context", contextName));

  const namespace = context?.text("namespace");
  const clusterName = choice.cluster || (context?.text("cluster") ?? "");
  const cluster = merged.find("cluster", clusterName);
  if (!cluster) {
    if (choice.cluster) throw new Error(merged.missing("cluster", clusterName));
    const mend = "choose one with kubectl config use-context";
    throw context
      ? new NoCluster(merged.missing("cluster", clusterName), namespace)
      : new NoCluster(`${files.join(", ")} has no current context; ${mend}`);
  }
  const server = cluster.text("server");
  if (server === undefined) {
    const { message } = cluster.error(
      "server",
      "is missing; set it with kubectl config set-cluster",
    );
    throw new NoCluster(message, namespace);
  }

  const name = context?.text("user") ?? "";
  const user =
    merged.find("user", name) ?? new Entry({}, { ...cluster.source, kind: "user", name });
  return { server: serverOf(cluster, server), context: contextName, namespace, cluster, user };
}
