/** Finds the Kubernetes objects in files, folders and standard input. */
import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Path } from "../admission/findings.ts";
import { isObject, type JsonObject, valueAt } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { messageOf, quote } from "../api/text.ts";
import { type YamlDocument, YamlError } from "../api/yaml.ts";
import { decodeText, UndecodableText } from "./decode.ts";
import { explainNonObject } from "./patches.ts";
import { parseManifests } from "./templates.ts";

export interface Manifest {
  readonly file: string;
  readonly object: JsonObject;
  /** Undefined for an object that is from no file. */
  readonly lineOf: (path: Path) => number | undefined;
  /** Its document, and its path there, which is empty unless it is an item of a List. */
  readonly origin?: Origin;
}

export interface Origin {
  readonly document: YamlDocument;
  readonly path: Path;
}

export interface SourceFile {
  readonly text: string;
  readonly documents: readonly YamlDocument[];
}

export interface Diagnostic {
  readonly severity: "error" | "warning";
  readonly file: string;
  readonly line?: number;
  readonly message: string;
}

export interface Reading {
  readonly manifests: Manifest[];
  readonly diagnostics: Diagnostic[];
}

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: "there is no such file or folder; check the path",
  EACCES: "may not be read; check its permissions",
};

async function readLimited(source: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > LIMITS.fileBytes.max)
      throw new Error(`is larger than ${LIMITS.fileBytes.max} bytes; split it`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** As in kubectl, a folder's own YAML and JSON files, and not those of its subfolders. */
export async function filesIn(path: string): Promise<string[]> {
  if (path === "-" || !(await stat(path)).isDirectory()) return [path];
  const names = (await readdir(path)).filter((name) => /^[^.].*\.(ya?ml|json)$/i.test(name));
  if (names.length === 0)
    throw new Error("holds no .yaml, .yml or .json file; name a folder that does");
  return names.sort().map((name) => join(path, name));
}

function collect(file: string, origin: Origin, reading: Reading): void {
  const { document, path } = origin;
  const value = valueAt(document.value, path);
  const lineOf: Manifest["lineOf"] = (field) => document.lineOf([...path, ...field]);
  if (!isObject(value) || typeof value.kind !== "string" || typeof value.apiVersion !== "string") {
    const message =
      explainNonObject(file, value) ?? "is not a Kubernetes object; give it apiVersion and kind";
    reading.diagnostics.push({ severity: "error", file, line: lineOf([]), message });
  } else if (value.kind.endsWith("List") && Array.isArray(value.items)) {
    for (const i of value.items.keys())
      collect(file, { document, path: [...path, "items", i] }, reading);
  } else reading.manifests.push({ file, object: value, lineOf, origin });
}

function warnOfRepeats(file: string, { repeatedKeys }: YamlDocument, reading: Reading): void {
  for (const { key, line } of repeatedKeys)
    reading.diagnostics.push({
      severity: "warning",
      file,
      line,
      message: `${quote(key)}: a key appears twice, and as in kubectl only this later value counts; keep one`,
    });
}

/** `-` stands for `stdin`. A file that cannot be read gives a diagnostic, and the rest are still read. */
export async function readManifests(
  paths: readonly string[],
  stdin: AsyncIterable<Buffer>,
): Promise<Reading & { files: SourceFile[] }> {
  const reading: Reading = { manifests: [], diagnostics: [] };
  const files: SourceFile[] = [];
  const fail = (file: string, error: unknown): [] => {
    const line =
      error instanceof YamlError || error instanceof UndecodableText ? error.line : undefined;
    const message = SYSTEM_ERRORS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    reading.diagnostics.push({ severity: "error", file, line, message });
    return [];
  };
  for (const path of paths) {
    for (const source of await filesIn(path).catch((error: unknown) => fail(path, error))) {
      const file = source === "-" ? "stdin" : source;
      const documents = await readLimited(source === "-" ? stdin : createReadStream(source))
        .then((bytes) => {
          const text = decodeText(bytes);
          const parsed = parseManifests(text);
          files.push({ text, documents: parsed });
          return parsed;
        })
        .catch((error: unknown) => fail(file, error));
      for (const document of documents) {
        warnOfRepeats(file, document, reading);
        collect(file, { document, path: [] }, reading);
      }
    }
  }
  return { ...reading, files };
}
