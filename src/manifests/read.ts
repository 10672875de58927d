/** Finds the Kubernetes objects in files, folders and standard input. */
import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Path } from "../admission/findings.ts";
import { isObject, type JsonObject } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { messageOf } from "../api/text.ts";
import { YamlError } from "../api/yaml.ts";
import { decodeText, UndecodableText } from "./decode.ts";
import { explainNonObject } from "./patches.ts";
import { parseManifests } from "./templates.ts";

export interface Manifest {
  readonly file: string;
  readonly object: JsonObject;
  /** Undefined for an object that is from no file. */
  readonly lineOf: (path: Path) => number | undefined;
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

function collect(file: string, value: unknown, lineOf: Manifest["lineOf"], reading: Reading): void {
  if (!isObject(value) || typeof value.kind !== "string" || typeof value.apiVersion !== "string") {
    const message =
      explainNonObject(file, value) ?? "is not a Kubernetes object; give it apiVersion and kind";
    reading.diagnostics.push({ severity: "error", file, line: lineOf([]), message });
  } else if (value.kind.endsWith("List") && Array.isArray(value.items)) {
    value.items.forEach((item, i) =>
      collect(file, item, (path) => lineOf(["items", i, ...path]), reading),
    );
  } else reading.manifests.push({ file, object: value, lineOf });
}

/** `-` stands for `stdin`. A file that cannot be read gives a diagnostic, and the rest are still read. */
export async function readManifests(
  paths: readonly string[],
  stdin: AsyncIterable<Buffer>,
): Promise<Reading> {
  const reading: Reading = { manifests: [], diagnostics: [] };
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
        .then((bytes) => parseManifests(decodeText(bytes)))
        .catch((error: unknown) => fail(file, error));
      for (const { value, lineOf } of documents) collect(file, value, lineOf, reading);
    }
  }
  return reading;
}
