/** Reads kubeconfig files as kubectl merges them. */
import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { isObject, type JsonObject } from "../api/json.ts";
import { didYouMean, messageOf, quote } from "../api/text.ts";
import { parseYaml, YamlError } from "../api/yaml.ts";

/** What overrides the current context. */
export interface Choice {
  readonly context?: string;
  readonly cluster?: string;
}

/** One entry of `clusters`, `users` or `contexts`. */
export class Entry {
  readonly fields: JsonObject;
  readonly folder: string;

  constructor(fields: JsonObject, folder: string) {
    this.fields = fields;
    this.folder = folder;
  }

  text(name: string): string | undefined {
    const value = this.fields[name];
    return typeof value === "string" && value !== "" ? value : undefined;
  }

  /** A path counts from the folder of its kubeconfig. */
  async file(name: string): Promise<Buffer | undefined> {
    const path = this.text(name);
    return path === undefined ? undefined : readFile(resolve(this.folder, path));
  }

  /** Given inline, or as a file. */
  async pem(name: string): Promise<Buffer | undefined> {
    const data = this.text(`${name}-data`);
    return data === undefined ? this.file(name) : Buffer.from(data, "base64");
  }
}

export interface Selected {
  readonly server: string;
  readonly namespace: string;
  readonly cluster: Entry;
  readonly user: Entry;
}

async function parse(file: string): Promise<JsonObject> {
  try {
    const value = parseYaml(await readFile(file, "utf8"))[0]?.value ?? {};
    if (isObject(value)) return value;
    throw new Error("it is not a YAML map");
  } catch (error) {
    // A parser's own message quotes the file, credentials and all.
    const cause =
      error instanceof YamlError ? `line ${error.line}: ${error.summary}` : messageOf(error);
    throw new Error(`cannot read the kubeconfig ${file}: ${cause}`, { cause: error });
  }
}

export async function readKubeconfig(files: readonly string[], choice: Choice): Promise<Selected> {
  const documents = await Promise.all(
    files.map(async (file) => new Entry(await parse(file), dirname(resolve(file)))),
  );
  const entriesOf = (kind: string): [string, Entry][] =>
    documents.flatMap(({ fields: { [`${kind}s`]: list }, folder }) =>
      (Array.isArray(list) ? list : [])
        .filter(isObject)
        .map(({ name, [kind]: fields }): [string, Entry] => [
          String(name),
          new Entry(isObject(fields) ? fields : {}, folder),
        ]),
    );
  // The first file to define a name wins.
  const find = (kind: string, name: string): Entry => {
    const entries = entriesOf(kind);
    const found = entries.find(([each]) => each === name)?.[1];
    const hint = (): string =>
      didYouMean(
        name,
        entries.map(([each]) => each),
        `; list them with kubectl config get-${kind}s`,
      );
    if (!found) throw new Error(`${files.join(", ")} has no ${kind} ${quote(name)}${hint()}`);
    return found;
  };
  const current =
    choice.context ?? documents.map((each) => each.text("current-context")).find(Boolean);
  if (current === undefined)
    throw new Error(
      `${files.join(", ")} has no current context; choose one with kubectl config use-context`,
    );
  const context = find("context", current);
  const cluster = find("cluster", choice.cluster ?? context.text("cluster") ?? "");
  const server = cluster.text("server") ?? "";
  if (!URL.canParse(server))
    throw new Error(
      `the cluster of context ${quote(current)} has no valid server; set it with kubectl config set-cluster`,
    );
  const user =
    entriesOf("user").find(([name]) => name === context.text("user"))?.[1] ?? new Entry({}, "");
  return { server, cluster, user, namespace: context.text("namespace") ?? "default" };
}
