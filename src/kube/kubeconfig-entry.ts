import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { isObject, type JsonObject } from "../api/json.ts";
import { messageOf, quote } from "../api/text.ts";

/** Where an entry is written. */
export interface Source {
  readonly file: string;
  readonly kind: "cluster" | "user" | "context";
  readonly name: string;
}

/**
 * One entry of a kubeconfig's `clusters`, `users` or `contexts`, or a map inside one. Its errors
 * name the field and never the value, which may be a secret.
 */
export class Entry {
  readonly fields: JsonObject;
  readonly source: Source;
  readonly #prefix: string;

  constructor(fields: JsonObject, source: Source, prefix = "") {
    this.fields = fields;
    this.source = source;
    this.#prefix = prefix;
  }

  error(field: string, problem: string, cause?: unknown): Error {
    const { file, kind, name } = this.source;
    return new Error(`${file}: ${kind} ${quote(name)}: ${this.#prefix}${field} ${problem}`, {
      cause,
    });
  }

  /** Empty text counts as unset. */
  text(field: string): string | undefined {
    return this.#asText(this.fields[field], field) || undefined;
  }

  flag(field: string): boolean {
    const value = this.fields[field] ?? false;
    if (typeof value === "boolean") return value;
    throw this.error(field, "must be true or false, without quotes");
  }

  texts(field: string): string[] {
    return this.#list(field).map((item, i) => this.#asText(item, `${field}[${i}]`));
  }

  map(field: string): Entry | undefined {
    const value = this.fields[field] ?? undefined;
    return value === undefined ? undefined : this.#asMap(value, field);
  }

  maps(field: string): Entry[] {
    return this.#list(field).map((item, i) => this.#asMap(item, `${field}[${i}]`));
  }

  /** A path counts from the folder of its kubeconfig. */
  resolve(path: string): string {
    return resolve(dirname(this.source.file), path);
  }

  async file(field: string, resolved = this.resolve.bind(this)): Promise<Buffer | undefined> {
    const path = this.text(field);
    if (path === undefined) return undefined;
    try {
      return await readFile(resolved(path));
    } catch (error) {
      // A key or a token that was pasted in place of a path must not be repeated.
      const why = /^[^\n]{1,150}$/.test(path) ? messageOf(error) : "it is not the path of a file";
      throw this.error(field, `cannot be read: ${why}`);
    }
  }

  /** Given in base64 as `FIELD-data`, or else as a file. */
  async pem(field: string, resolved?: (path: string) => string): Promise<Buffer | undefined> {
    const data = this.text(`${field}-data`);
    if (data === undefined) return this.file(field, resolved);
    if (/^[\w+/=\s]*$/.test(data)) return Buffer.from(data, "base64");
    throw this.error(`${field}-data`, "is not base64; encode the whole PEM file with base64");
  }

  #asText(value: unknown, field: string): string {
    if (typeof value === "string") return value;
    if (value === undefined || value === null) return "";
    throw this.error(field, `must be text${typeof value === "object" ? "" : "; put it in quotes"}`);
  }

  #asMap(value: unknown, field: string): Entry {
    if (isObject(value)) return new Entry(value, this.source, `${this.#prefix}${field}.`);
    throw this.error(field, "must be a map; check its indentation");
  }

  #list(field: string): unknown[] {
    const value = this.fields[field] ?? [];
    if (Array.isArray(value)) return value;
    throw this.error(field, "must be a list; write it as [a, b]");
  }
}
