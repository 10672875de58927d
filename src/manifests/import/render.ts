/** The text that an import prints: the JobConfigs alone, or in their sources' places. */
import type { Path } from "../../admission/findings.ts";
import { isObject, valueAt } from "../../api/json.ts";
import type { YamlDocument } from "../../api/yaml.ts";
import { type Comment, commentsIn, startsWith } from "../comments.ts";
import type { SourceFile } from "../read.ts";
import { toYaml } from "../write.ts";
import type { Converted } from "./import.ts";

/** It would have an editor check the JobConfig against the source's schema. */
const SCHEMA_MODELINE = /^\s*yaml-language-server:\s*\$schema=/;

/** For a comment whose path starts at the source object. The result's starts at `parent`. */
function moved(comment: Comment, { source, config, moves }: Converted, parent: Path): Comment {
  const { text, path, beside } = comment;
  if (!path) return comment;
  const [{ from, to } = { from: [], to: [] }] = moves
    .filter((move) => startsWith(path, move.from))
    .sort((a, b) => b.from.length - a.from.length);
  const target = [...to, ...path.slice(from.length)];
  // A tool that follows a mark would put the source's kind of value into a field of another kind.
  const same = valueAt(source, path) === valueAt(config, target);
  return { text, path: [...parent, ...target], beside: beside && same };
}

function within(comment: Comment, parent: Path): Comment | undefined {
  if (parent.length === 0) return comment;
  const { path } = comment;
  return path && startsWith(path, parent)
    ? { ...comment, path: path.slice(parent.length) }
    : undefined;
}

function keptComments(document: YamlDocument): Comment[] {
  return commentsIn(document).filter(({ text }) => !SCHEMA_MODELINE.test(text));
}

function byDocument(converted: readonly Converted[]): Map<YamlDocument | undefined, Converted[]> {
  const groups = new Map<YamlDocument | undefined, Converted[]>();
  for (const each of converted) {
    const group = groups.get(each.origin?.document) ?? [];
    groups.set(each.origin?.document, group);
    group.push(each);
  }
  return groups;
}

export function renderJobConfigs(converted: readonly Converted[]): string {
  const texts = [...byDocument(converted)].flatMap(([document, group]) => {
    const comments = document ? keptComments(document) : [];
    return group.map((each) => {
      const own = comments.flatMap((comment) => within(comment, each.origin?.path ?? []) ?? []);
      return toYaml(
        each.config,
        own.map((comment) => moved(comment, each, [])),
      );
    });
  });
  return texts.join("---\n");
}

function renderDocument(document: YamlDocument, converted: readonly Converted[]): string {
  const configs = new Map<unknown, unknown>(converted.map((each) => [each.source, each.config]));
  const replaced = (value: unknown): unknown => {
    if (configs.has(value)) return configs.get(value);
    if (!isObject(value) || !Array.isArray(value.items)) return value;
    // A CronJobList cannot hold a JobConfig.
    const type = /JobList$/.test(String(value.kind)) && { apiVersion: "v1", kind: "List" };
    return { ...value, ...type, items: value.items.map(replaced) };
  };
  const comments = keptComments(document).map((comment) => {
    for (const each of converted) {
      const parent = each.origin?.path ?? [];
      const own = within(comment, parent);
      if (own) return moved(own, each, parent);
    }
    return comment;
  });
  return toYaml(replaced(document.value), comments);
}

/** Documents in which nothing was converted keep their text, so nothing in them can change. */
export function renderFiltered(
  files: readonly SourceFile[],
  converted: readonly Converted[],
): string {
  const groups = byDocument(converted);
  const texts = files.map(({ text, documents }) => {
    let [output, done] = ["", 0];
    for (const document of documents) {
      const [group, { start, text: old }] = [groups.get(document), document.source];
      if (!group) continue;
      const opening = start > 0 || /^---/m.test(old) ? "---\n" : "";
      const closing = /^\.\.\.(\s|$)/m.test(old) ? "...\n" : "";
      output += text.slice(done, start) + opening + renderDocument(document, group) + closing;
      done = start + old.length;
    }
    return (output + text.slice(done)).replace(/[^\n]$/, "$&\n");
  });
  const all = texts.filter(Boolean).join("---\n");
  // After a leading brace, kubectl expects nothing but JSON.
  return /^\s*\{/.test(all) && /^---/m.test(all) ? `---\n${all}` : all;
}
