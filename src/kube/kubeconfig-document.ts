/** One kubeconfig file as YAML. A manifest's limits do not apply, since kubectl has none. */
import { readFile } from "node:fs/promises";
import { Document, LineCounter, parseAllDocuments, type Tags } from "yaml";
import { isObject, type JsonObject } from "../api/json.ts";
import { messageOf } from "../api/text.ts";

export interface KubeconfigDocument {
  readonly document: Document;
  readonly value: JsonObject;
}

/** For kubectl, `2030-01-01` and `12:30` are text. */
const withoutTimes = (tags: Tags): Tags =>
  tags.filter((tag) => typeof tag === "string" || !/TIME|timestamp/.test(tag.format ?? tag.tag));

/** Windows PowerShell's `>` writes UTF-16. */
function decode(bytes: Buffer): string {
  const mark = bytes.toString("hex", 0, 2);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[mark] ?? "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}

function parse(text: string): KubeconfigDocument {
  const lineCounter = new LineCounter();
  const [document = new Document()] = parseAllDocuments(text, {
    version: "1.1",
    customTags: withoutTimes,
    uniqueKeys: false,
    logLevel: "error",
    lineCounter,
  });
  // The parser's own messages quote the file, credentials and all.
  const [error] = document.errors;
  if (error) {
    const { line } = lineCounter.linePos(error.pos[0]);
    throw new Error(`line ${line}: not valid YAML; check the indentation and the quotes`);
  }
  let value: unknown;
  try {
    value = document.toJS({ maxAliasCount: -1 }) ?? {};
  } catch {
    throw new Error("an alias or a << cannot be resolved; quote a value that starts with *");
  }
  if (!isObject(value)) throw new Error("it is not a YAML map of clusters, users and contexts");
  return { document, value };
}

export async function readDocument(file: string): Promise<KubeconfigDocument> {
  try {
    return parse(decode(await readFile(file)));
  } catch (error) {
    throw new Error(`cannot read the kubeconfig ${file}: ${messageOf(error)}`, { cause: error });
  }
}
