/** Tells a template that was never rendered, or a placeholder without quotes, from other mistakes. */
import type { Findings, Path } from "../admission/findings.ts";
import { type JsonObject, valueAt } from "../api/json.ts";
import { quote } from "../api/text.ts";
import { parseYaml, type YamlDocument, YamlError } from "../api/yaml.ts";

/** Of Go's templates and Jinja, and our own variables. */
const PLACEHOLDER = /\{\{[^{}]*\}\}|\{%[^{}]*%\}|\$\{[^{}\n]*\}/g;
/** What a command that takes a Go template of its own, such as kubectl, would not have. */
const HELM =
  /\{\{[^{}]{0,500}?(\.(Values|Release|Chart|Capabilities|Files)\b|\b(include|define) ")/;
const GO_ACTION = /^\{\{(-\s|\s*(\.\w|\$|\/\*|(if|else|end|range|with|toYaml|template)\b))/;
const RENDER = "render it first, as in: helm template CHART | tenpu validate -f -";

function errorIn(text: string): YamlError | undefined {
  try {
    parseYaml(text, { lastKeyWins: true });
    return undefined;
  } catch (error) {
    if (error instanceof YamlError) return error;
    throw error;
  }
}

/** Keeps every line where it is. A placeholder with a line to itself stands for no value. */
function withoutPlaceholders(text: string): string {
  return text
    .replace(PLACEHOLDER, (found) => found.replace(/.+/g, "\0"))
    .replace(/^[ \0]+$/gm, "")
    .replaceAll("\0", "x");
}

function describe(placeholder: string, text: string): string {
  if (placeholder.startsWith("$"))
    return `a value with ${quote(placeholder)} must be in quotes inside [ ] or { }`;
  if (HELM.test(text) || /^\{\{-\s/.test(placeholder))
    return `is an unrendered Helm template; ${RENDER}`;
  if (placeholder.startsWith("{%")) return "is an unrendered Jinja template; render it first";
  const other = GO_ACTION.test(placeholder)
    ? `if this is a Helm template, ${RENDER}`
    : "if this is a template, render it first (Tenpu's own variables look like ${option.NAME})";
  return `a value with ${quote(placeholder)} must be in quotes; ${other}`;
}

/** As `parseYaml`, but where a placeholder is what YAML stumbled over, the error says so. */
export function parseManifests(text: string): YamlDocument[] {
  try {
    return parseYaml(text, { lastKeyWins: true });
  } catch (error) {
    if (!(error instanceof YamlError)) throw error;
    const code = text.replace(/^ *#.*/gm, "");
    let [line, offset] = [1, 0];
    let nearest: { line: number; text: string } | undefined;
    for (const { 0: found, index } of code.matchAll(PLACEHOLDER)) {
      line += code.slice(offset, index).split("\n").length - 1;
      offset = index;
      if (nearest && Math.abs(line - error.line) > Math.abs(nearest.line - error.line)) break;
      if (nearest?.line !== line || nearest.text.startsWith("$")) nearest = { line, text: found };
    }
    const remaining = nearest && errorIn(withoutPlaceholders(code));
    if (!nearest || remaining?.line === error.line) throw error;
    throw new YamlError(nearest.line, describe(nearest.text, code));
  }
}

function helmActionIn(value: unknown, path: Path): Path | undefined {
  if (typeof value === "string") return HELM.test(value) ? path : undefined;
  if (typeof value !== "object" || value === null) return undefined;
  for (const [key, child] of Object.entries(value)) {
    const found = helmActionIn(child, [...path, Array.isArray(value) ? Number(key) : key]);
    if (found) return found;
  }
  return undefined;
}

/** For a template that is valid YAML because its placeholders are all inside text. */
export function asHelmTemplate(
  object: JsonObject,
  { errors, warnings }: Findings,
): Findings | undefined {
  const cause = errors.find(({ path }) => helmActionIn(valueAt(object, path), path));
  if (cause) {
    const message = `is part of an unrendered Helm template; ${RENDER}`;
    return { errors: [{ path: cause.path, message }], warnings: [] };
  }
  const path = errors.length === 0 ? helmActionIn(object, []) : undefined;
  const message = `looks like part of an unrendered Helm template; if so, ${RENDER}`;
  return path && { errors, warnings: [{ path, message }, ...warnings] };
}
