/** Tells a patch, or another file of Kustomize's or Helm's, from a manifest that lacks something. */
import { basename, dirname, resolve } from "node:path";
import { type Finding, type Findings, formatPath } from "../admission/findings.ts";
import { isObject, type JsonObject, valueAt } from "../api/json.ts";

interface Source {
  readonly file: string;
  readonly object: JsonObject;
}

const BUILD = "check the result, as in: kubectl kustomize FOLDER | tenpu validate -f -";
const RENDER = "check what the chart renders, as in: helm template CHART | tenpu validate -f -";
const DIRECTIVE = /^\$(patch|retainKeys|setElementOrder|deleteFromPrimitiveList)/;

/** For a document with no `apiVersion` or no `kind`. */
export function explainNonObject(file: string, value: unknown): string | undefined {
  if (Array.isArray(value) && valueAt(value, [0, "op"]) && valueAt(value, [0, "path"]))
    return `is a JSON patch, not a whole object; ${BUILD}`;
  const name = basename(file);
  if (/^kustomization\.ya?ml$/.test(name)) return `is a kustomization, not an object; ${BUILD}`;
  if (/^(Chart|values([-.].+)?)\.ya?ml$/.test(name)) return `is part of a Helm chart; ${RENDER}`;
  const fields = isObject(value) ? Object.keys(value) : [];
  if (fields.length === 0 || !fields.every((field) => ["metadata", "spec"].includes(field)))
    return undefined;
  return `has no apiVersion and kind, so it looks like a patch; add them, or ${BUILD}`;
}

function isListedAsPatch(file: string, { file: listing, object }: Source): boolean {
  if (!["Kustomization", "Component"].includes(String(object.kind))) return false;
  return [object.patches, object.patchesStrategicMerge]
    .flat()
    .map((entry) => (isObject(entry) ? entry.path : entry))
    .some((path) => typeof path === "string" && resolve(dirname(listing), path) === resolve(file));
}

const isDirective = ({ path }: Finding): boolean => DIRECTIVE.test(String(path.at(-1)));

/** One finding in place of an error for each field that a patch leaves out. `all` were read with it. */
export function asPatch(
  { file }: Source,
  { errors, warnings }: Findings,
  all: readonly Source[],
): Findings | undefined {
  if (errors.length === 0) return undefined;
  const only = (message: string): Findings => ({ errors: [{ path: [], message }], warnings: [] });
  if ([...errors, ...warnings].some(isDirective) || all.some((each) => isListedAsPatch(file, each)))
    return only(`is a patch, not a whole object; ${BUILD}`);
  const lacksTemplate = errors.some(({ path }) =>
    /^spec(\.template(\.spec)?(\.taskTemplate)?)?$/.test(formatPath(path)),
  );
  // A misspelt field is missing too, and then comes with a finding of its own.
  const onlyLacks = [...errors, ...warnings].every(({ message }) =>
    message.startsWith("is required"),
  );
  if (!onlyLacks || !(lacksTemplate || /patch/i.test(basename(file)))) return undefined;
  const lacking = errors.map(({ path }) => formatPath(path)).join(" and ");
  return only(`lacks ${lacking}, so it looks like a patch; add what it lacks, or ${BUILD}`);
}
