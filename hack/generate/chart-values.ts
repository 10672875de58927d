/** The table in docs/chart-values.md, from the chart's values.yaml and the comments in it. */
import { readFileSync } from "node:fs";
import { isMap, isNode, isScalar, parseDocument, stringify, type YAMLMap } from "yaml";
import { alignedTable, code, plain, withParts } from "./markdown.ts";

function meaningOf(comment: string): string {
  return plain(comment.replace(/\s+/g, " ").trim()).replace(/docs\/([\w/-]+\.md)/g, "[$1]($1)");
}

function rowsOf(map: YAMLMap, prefix: string): string[][] {
  return map.items.flatMap(({ key, value }, i) => {
    if (!isScalar(key) || !isNode(value)) return [];
    const path = prefix + String(key.value);
    // The comment above a map's first key is kept with the map.
    const meaning = meaningOf(key.commentBefore ?? (i === 0 ? map.commentBefore : "") ?? "");
    const children = isMap(value) ? rowsOf(value, `${path}.`) : [];
    // A map with a comment of its own and none inside, such as `resources`, is one value.
    if (children.length > 0 && (!meaning || children.some((row) => row[2])))
      return meaning ? [[code(path), "", meaning], ...children] : children;
    const preset = stringify(value.toJSON(), { collectionStyle: "flow", lineWidth: 0 });
    return [[code(path), code(preset.trim()), meaning]];
  });
}

export function withChartValues(page: string): string {
  const text = readFileSync(new URL("../../charts/tenpu/values.yaml", import.meta.url), "utf8");
  const { contents } = parseDocument(text);
  if (!isMap(contents)) throw new Error("the chart's values.yaml must hold a map");
  const table = alignedTable([["Value", "Default", "Meaning"], ...rowsOf(contents, "")]);
  return withParts(page, [["values", table]]);
}
