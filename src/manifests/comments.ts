/** Reads a document's comments by the field that each belongs to, and writes them into another. */
import {
  CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  type Node,
} from "yaml";
import type { Path } from "../admission/findings.ts";
import { valueAt } from "../api/json.ts";
import { isMergeKey, type YamlDocument } from "../api/yaml.ts";

export interface Comment {
  /** Without its `#`. */
  readonly text: string;
  /** Its field. Undefined for a comment that follows the last one. */
  readonly path: Path | undefined;
  /** Whether it is on the line of the field's value, where tools such as Flux look for their marks. */
  readonly beside: boolean;
}

/** A key with its value, or an item of a list. */
interface Entry {
  readonly path: Path;
  readonly offset: number;
  /** The `[ ]` or `{ }` that it is in: where that ends, and whose value it is. */
  readonly flow: { readonly end: number; readonly owner: Entry } | undefined;
}

interface Outline {
  /** In the order of the text. */
  readonly entries: Entry[];
  readonly anchors: Map<string, Path>;
  readonly aliases: { readonly anchor: Path; readonly path: Path }[];
}

export function startsWith(path: Path, prefix: Path): boolean {
  return prefix.every((step, i) => step === path[i]);
}

function addToOutline(node: unknown, owner: Entry, outline: Outline, merged = false): void {
  if (!isNode(node)) return;
  const { path } = owner;
  const anchor = isAlias(node) ? outline.anchors.get(node.source) : undefined;
  if (anchor) outline.aliases.push({ anchor, path });
  if (node.anchor !== undefined) outline.anchors.set(node.anchor, path);
  if (!isMap(node) && !isSeq(node)) return;
  const flow = node.flow ? { end: node.range?.[1] ?? 0, owner } : undefined;
  const children = isMap(node)
    ? node.items.map(({ key, value }) => ({
        first: key,
        value,
        step: isMergeKey(key) ? undefined : String(isScalar(key) ? key.value : key),
      }))
    : node.items.map((value, i) => ({ first: value, value, step: merged ? undefined : i }));
  for (const { first, value, step } of children) {
    const offset = (isNode(first) ? first.range?.[0] : undefined) ?? owner.offset;
    const entry = { path: step === undefined ? path : [...path, step], offset, flow };
    outline.entries.push(entry);
    addToOutline(value, entry, outline, step === undefined);
  }
}

function* commentTokens(text: string): Generator<{ text: string; at: number; alone: boolean }> {
  let [at, inScalar, alone] = [0, false, true];
  for (const lexeme of new Lexer().lex(text)) {
    const type: string | null = inScalar ? "text" : CST.tokenType(lexeme);
    inScalar = type === "scalar";
    // The lexer's own marks, which are not in the text.
    if (inScalar || type === "doc-mode" || type === "flow-error-end") continue;
    if (type === "comment") yield { text: lexeme.slice(1), at, alone };
    if (type !== "space" && type !== "seq-item-ind" && lexeme) alone = lexeme.endsWith("\n");
    at += lexeme.length;
  }
}

/** An alias is written out in full, so each copy of a value needs the value's mark. */
function withCopies(
  own: readonly Comment[],
  aliases: Outline["aliases"],
  value: unknown,
): Comment[] {
  const comments = [...own];
  for (const { anchor, path: alias } of aliases)
    for (const { text, path = [] } of comments.filter(({ beside }) => beside)) {
      const copy = startsWith(path, anchor) && [...alias, ...path.slice(anchor.length)];
      if (copy && valueAt(value, copy) === valueAt(value, path))
        comments.push({ text, path: copy, beside: true });
    }
  return comments;
}

export function commentsIn({ value, source }: YamlDocument): Comment[] {
  if (!source.text.includes("#")) return [];
  const outline: Outline = { entries: [], anchors: new Map(), aliases: [] };
  addToOutline(source.root, { path: [], offset: source.start, flow: undefined }, outline);
  const { entries, aliases } = outline;
  // Of a repeated key, only the last has a value for a comment to be beside.
  const lastAt = new Map(entries.map((entry) => [JSON.stringify(entry.path), entry]));
  const comments: Comment[] = [];
  let next = 0;
  for (const { text, at, alone } of commentTokens(source.text)) {
    const offset = source.start + at;
    while ((entries[next]?.offset ?? Infinity) < offset) next++;
    let entry = entries[alone || next === 0 ? next : next - 1];
    while (!alone && entry?.flow && entry.flow.end <= offset) entry = entry.flow.owner;
    const beside = !alone && next > 0 && lastAt.get(JSON.stringify(entry?.path)) === entry;
    comments.push({ text, path: entry?.path, beside });
  }
  return withCopies(comments, aliases, value);
}

/** The key or item at `path` with its value, or else those of its nearest parent that is there. */
function nodesAt(root: unknown, path: Path): { first: Node | undefined; value: unknown } {
  let [first, value]: [unknown, unknown] = [isMap(root) ? root.items[0]?.key : root, root];
  for (const step of path) {
    const pair = isMap(value)
      ? value.items.find(({ key }) => isScalar(key) && key.value === step)
      : undefined;
    const child: unknown = isSeq(value) ? value.items[Number(step)] : pair?.value;
    if (child === undefined) return { first: isNode(first) ? first : undefined, value: undefined };
    [first, value] = [pair?.key ?? child, child];
  }
  return { first: isNode(first) ? first : undefined, value };
}

export function attachComments(document: Document, comments: readonly Comment[]): void {
  for (const { text: given, path, beside } of comments) {
    // kubectl would take some of these for the end of the line.
    const text = given.replace(/[\p{Cc}\u2028\u2029]/gu, " ").trimEnd() || " ";
    const after = (earlier: string | null | undefined): string =>
      earlier ? `${earlier}\n${text}` : text;
    const { first, value } = path ? nodesAt(document.contents, path) : {};
    if (beside && isScalar(value) && !value.comment) value.comment = text;
    else if (first) first.commentBefore = after(first.commentBefore);
    else document.comment = after(document.comment);
  }
}
