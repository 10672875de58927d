/** Reads YAML and JSON as kubectl does (YAML 1.1 without dates), within the limits. */
import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  Parser,
  type Scalar,
  type Tags,
  type YAMLError,
  type YAMLMap,
} from "yaml";
import { isObject } from "./json.ts";
import { LIMITS } from "./limits.ts";
import { quote } from "./text.ts";

export class YamlError extends Error {
  readonly line: number;
  /** The message without any of the text that was read, which may be a secret. */
  readonly summary: string;

  constructor(line: number, summary: string, message = summary) {
    super(message);
    this.line = line;
    this.summary = summary;
  }
}

export interface YamlDocument {
  readonly value: unknown;
  /** The line of the field at `path`, or of its nearest parent that is there. */
  readonly lineOf: (path: readonly PropertyKey[]) => number;
  /** Keys whose value took the place of an earlier one in the same map. */
  readonly repeatedKeys: readonly RepeatedKey[];
  /** What it was read from: the text from offset `start` on, with its `---` and its comments. */
  readonly source: { readonly start: number; readonly text: string; readonly root: unknown };
}

interface RepeatedKey {
  readonly key: string;
  readonly line: number;
}

interface ParseOptions {
  readonly version?: "1.1" | "1.2";
  /** Take the last value of a repeated key, as kubectl does. Default: refuse the text. */
  readonly lastKeyWins?: boolean;
}

type LineAt = (offset: number | undefined) => number;

interface Expanded {
  readonly value: unknown;
  readonly size: number;
  readonly depth: number;
}

export const NO_BREAK_SPACE = "replace the no-break spaces with plain ones";

const TWICE = "a key appears twice; keep one";
const TOO_DEEP = `nesting is deeper than ${LIMITS.nesting.max} levels; flatten it`;

export function isMergeKey(key: unknown): boolean {
  return isScalar(key) && key.source === "<<" && key.type === "PLAIN";
}

/** Turns nodes into values. Aliases share their value, and are charged its full size. */
class Expander {
  readonly repeatedKeys: RepeatedKey[] = [];
  readonly #anchors = new Map<string, Expanded>();
  readonly #lineAt: LineAt;

  constructor(lineAt: LineAt) {
    this.#lineAt = lineAt;
  }

  expand(node: unknown): Expanded {
    if (!isNode(node)) return { value: null, size: 1, depth: 0 };
    if (isAlias(node)) {
      const mend = "a value that starts with * must be in quotes";
      return this.#anchors.get(node.source) ?? this.#fail(node, mend, `*${node.source}`);
    }
    const result = this.#build(node);
    if (result.depth > LIMITS.nesting.max) this.#fail(node, TOO_DEEP);
    if (result.size > LIMITS.expandedValues.max) {
      this.#fail(node, `more than ${LIMITS.expandedValues.max} values; use fewer aliases`);
    }
    if (node.anchor !== undefined) this.#anchors.set(node.anchor, result);
    return result;
  }

  #build(node: Node): Expanded {
    if (isMap(node)) return this.#map(node);
    if (!isSeq(node)) return scalar(node as Scalar);
    const items = node.items.map((item) => this.expand(item));
    return around(
      items.map((item) => item.value),
      items,
    );
  }

  #map(node: YAMLMap): Expanded {
    const own = new Map<string, unknown>();
    const merged: [string, unknown][] = [];
    const children: Expanded[] = [];
    for (const pair of node.items) {
      // YAML reads `{{ x }}` as a map whose key is a map, and kubectl refuses that.
      if (node.flow && isMap(pair.key) && pair.value === null)
        this.#fail(node, "a value that starts with {{ must be in quotes");
      const key = String(this.expand(pair.key).value);
      const child = this.expand(pair.value);
      children.push(child);
      if (isMergeKey(pair.key)) {
        const sources = [child.value].flat().reverse();
        if (!sources.every(isObject)) this.#fail(node, "<< takes a map or a list of maps");
        for (const entry of sources.flatMap((source) => Object.entries(source))) merged.push(entry);
        continue;
      }
      const { range } = isNode(pair.key) ? pair.key : node;
      if (own.has(key)) this.repeatedKeys.push({ key, line: this.#lineAt(range?.[0]) });
      own.set(key, child.value);
    }
    return around(Object.fromEntries([...merged, ...own]), children);
  }

  #fail(node: Node, summary: string, text?: string): never {
    const message = text === undefined ? summary : `${quote(text)}: ${summary}`;
    throw new YamlError(this.#lineAt(node.range?.[0]), summary, message);
  }
}

function scalar({ value, source = "" }: Scalar): Expanded {
  // The YAML 1.1 patterns take "." and "e3" for numbers; kubectl does not.
  const plain = typeof value === "symbol" || (typeof value === "number" && !Number.isFinite(value));
  return { value: plain ? source : value, size: 1 + Math.floor(source.length / 32), depth: 0 };
}

function around(value: unknown, children: readonly Expanded[]): Expanded {
  const size = children.reduce((sum, child) => sum + child.size, 1);
  return { value, size, depth: 1 + children.reduce((max, child) => Math.max(max, child.depth), 0) };
}

function withoutTimes(tags: Tags): Tags {
  return tags.filter(
    (tag) => typeof tag === "string" || (tag.format !== "TIME" && !tag.tag.endsWith(":timestamp")),
  );
}

/** Parsing costs about a kilobyte for each value, so an oversized object is refused before that. */
function checkSize(text: string): void {
  const { max } = LIMITS.objectLines;
  let [line, count] = [1, 0];
  // The items of a List are told apart by their `apiVersion`.
  for (const [mark] of text.matchAll(/[\n,]|apiVersion|^---/gm)) {
    count = mark.length > 1 ? 0 : count + 1;
    if (count > max)
      throw new YamlError(line, `one object has over ${max} lines and commas; shorten it`);
    if (mark === "\n") line++;
  }
}

function* tokensOf(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    // Checked while reading, before deep nesting has cost time or stack.
    if (parser.stack.length > LIMITS.nesting.max + 2) {
      throw new YamlError(lines.linePos(parser.offset).line, TOO_DEEP);
    }
  }
  yield* parser.end();
}

function explain(error: YAMLError, text: string, line: number): YamlError {
  const source = text.split("\n", line).at(-1) ?? "";
  if (error.code === "TAB_AS_INDENT" || /^ *\t/.test(source)) {
    return new YamlError(line, "YAML cannot be indented with tabs; use spaces");
  }
  // What pasting from a web page or a chat brings along.
  const pasted = /^ *\u00a0|^[^#\n]*?[:-]\u00a0|^```/m.exec(text);
  const pastedLine = pasted ? text.slice(0, pasted.index).split("\n").length : Infinity;
  if (pasted && pastedLine <= line + 1) {
    const mend = pasted[0] === "```" ? "remove the lines of ```" : NO_BREAK_SPACE;
    return new YamlError(pastedLine, `not valid YAML; ${mend}`);
  }
  const start = /(?:^\s*-|:)\s+([*@`%])/.exec(source)?.[1];
  if (start) return new YamlError(line, `a value that starts with ${start} must be in quotes`);
  const summary = "not valid YAML; check the indentation and the quotes";
  return new YamlError(line, summary, `${summary} (${error.message})`);
}

function offsetOf(root: unknown, path: readonly PropertyKey[]): number | undefined {
  let node = root;
  let offset = isNode(root) ? root.range?.[0] : undefined;
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.findLast(({ key }) => isScalar(key) && String(key.value) === step)
      : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const marker = pair?.key ?? node;
    if (isNode(marker)) offset = marker.range?.[0] ?? offset;
  }
  return offset;
}

/** The documents in `text` that are not empty. Throws YamlError. */
export function parseYaml(
  text: string,
  { version = "1.1", lastKeyWins = false }: ParseOptions = {},
): YamlDocument[] {
  checkSize(text);
  const lines = new LineCounter();
  const lineAt: LineAt = (offset) => lines.linePos(offset ?? 0).line;
  const composer = new Composer({ version, customTags: withoutTimes, uniqueKeys: false });
  const documents: YamlDocument[] = [];
  let start = 0;
  for (const { errors, contents, range } of composer.compose(tokensOf(text, lines))) {
    if (errors[0]) throw explain(errors[0], text, lineAt(errors[0].pos[0]));
    const expander = new Expander(lineAt);
    const [{ value }, { repeatedKeys }] = [expander.expand(contents), expander];
    const [repeated] = lastKeyWins ? [] : repeatedKeys;
    if (repeated) throw new YamlError(repeated.line, TWICE, `${quote(repeated.key)}: ${TWICE}`);
    // A document whose last value is empty ends before its line does.
    const end = text.indexOf("\n", range[2] - 1) + 1 || text.length;
    const source = { start, text: text.slice(start, end), root: contents };
    const lineOf: YamlDocument["lineOf"] = (path) => lineAt(offsetOf(contents, path));
    if (value !== null) documents.push({ value, lineOf, repeatedKeys, source });
    start = end;
  }
  return documents;
}
