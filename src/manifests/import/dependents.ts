/** Finds what relies on a converted object, or on the labels that its pods used to get. */
import { type Finding, type Path, when } from "../../admission/findings.ts";
import { isObject, type JsonObject, valueAt } from "../../api/json.ts";
import { INDEX_HASH_LABEL, JOB_CONFIG_LABEL, JOB_LABEL, JOB_UID_LABEL } from "../../api/names.ts";
import { quote } from "../../api/text.ts";

const KEDA_LABEL = "scaledjob.keda.sh/name";

/** Each label that pods lose, with the one that says the same under Tenpu. */
const SUCCESSORS = new Map([
  ["job-name", JOB_LABEL],
  ["batch.kubernetes.io/job-name", JOB_LABEL],
  ["controller-uid", JOB_UID_LABEL],
  ["batch.kubernetes.io/controller-uid", JOB_UID_LABEL],
  ["batch.kubernetes.io/job-completion-index", INDEX_HASH_LABEL],
  [KEDA_LABEL, JOB_CONFIG_LABEL],
]);

/** In a command, as in `kubectl get pods -l job-name=x` and `kubectl create job --from=cronjob/x`. */
const SELECTOR_FLAG = /(?:^|\s)(?:-l|--selector)[ =]*["']?([^\s"']+)/g;
const KIND_AND_NAME = /(?<![\w/.-])(cronjob|cj|scaledjob)s?(?:\.[a-z.]+)?\/([a-z0-9][-a-z0-9.]*)/g;

/** Annotations that make a tool leave an object in the cluster after it has left the manifests. */
const KEPT_BY: Record<string, RegExp> = {
  "helm.sh/resource-policy": /^keep$/,
  "kustomize.toolkit.fluxcd.io/prune": /^disabled$/,
  "argocd.argoproj.io/sync-options": /\bPrune=false\b/,
};

/** The names of the converted objects, by their kind. */
type Sources = ReadonlyMap<unknown, ReadonlySet<string>>;

/** With `values`, only if one of them can be that of a converted object's pod, and not a plain Job's. */
function checkLabel(label: unknown, values: unknown[], path: Path, sources: Sources): Finding[] {
  const successor = SUCCESSORS.get(String(label));
  const scaled = sources.get("ScaledJob");
  if (!successor || (label === KEDA_LABEL && !scaled)) return [];
  const isOurs = (value: string): boolean =>
    label === KEDA_LABEL
      ? Boolean(scaled?.has(value))
      : !String(label).endsWith("job-name") ||
        [...sources.values()].some((each) => each.has(value.replace(/-[^-]*$/, "")));
  return when(
    values.length === 0 || values.map(String).some(isOurs),
    path,
    `relies on the label ${quote(String(label))}, which the pods of a JobConfig do not have; use ${quote(successor)}`,
  );
}

function checkReference(kind: unknown, name: unknown, path: Path, sources: Sources): Finding[] {
  return when(
    Boolean(sources.get(kind)?.has(String(name))),
    path,
    `refers to the ${String(kind)} ${quote(String(name))}, which becomes a JobConfig; change or remove it`,
  );
}

function checkText(text: string, path: Path, sources: Sources): Finding[] {
  const field = path.findLast((step) => typeof step === "string");
  if (field === "matchLabelKeys" || field === "mismatchLabelKeys")
    return checkLabel(text, [], path, sources);
  // The import itself deals with a field that reads one of the Job controller's labels.
  if (field === "fieldPath")
    return text.includes(KEDA_LABEL) ? checkLabel(KEDA_LABEL, [], path, sources) : [];
  return [];
}

function checkCommand(words: readonly unknown[], path: Path, sources: Sources): Finding[] {
  const line = words.join(" ");
  const labels = [...line.matchAll(SELECTOR_FLAG)].flatMap(([, selector = ""]) =>
    selector.split(",").flatMap((term) => {
      const [label, value] = term.replace(/^!/, "").split(/!?=+/);
      return checkLabel(label, value && !value.includes("$") ? [value] : [], path, sources);
    }),
  );
  const references = [...line.matchAll(KIND_AND_NAME)].flatMap(([, kind, name]) =>
    checkReference(kind === "scaledjob" ? "ScaledJob" : "CronJob", name, path, sources),
  );
  return [...labels, ...references];
}

function checkMap(map: JsonObject, path: Path, sources: Sources): Finding[] {
  const field = String(path.at(-1));
  if (/^(matchLabels|selector)$/.test(field))
    return Object.entries(map).flatMap(([label, value]) =>
      checkLabel(label, [value], [...path, label], sources),
    );
  if (path.at(-2) === "matchExpressions")
    return checkLabel(map.key, [map.values ?? []].flat(), [...path, "key"], sources);
  if (path.at(-2) === "rules" && [map.resources].flat().includes("cronjobs"))
    return [map.resourceNames ?? []]
      .flat()
      .flatMap((name) => checkReference("CronJob", name, [...path, "resourceNames"], sources));
  return path.length > 0 ? checkReference(map.kind, map.name, path, sources) : [];
}

/** Any kind may hold a selector or a reference, so they are known by their shape. */
function checkValue(value: unknown, path: Path, sources: Sources): Finding[] {
  if (typeof value === "string") return checkText(value, path, sources);
  if (Array.isArray(value))
    return path.at(-1) === "command" || path.at(-1) === "args"
      ? checkCommand(value, path, sources)
      : value.flatMap((item, i) => checkValue(item, [...path, i], sources));
  if (!isObject(value)) return [];
  return checkMap(value, path, sources).concat(
    Object.entries(value).flatMap(([key, child]) => checkValue(child, [...path, key], sources)),
  );
}

function checkPruning(source: JsonObject): Finding[] {
  return Object.entries(KEPT_BY).flatMap(([annotation, keeps]) => {
    const path = ["metadata", "annotations", annotation];
    return when(
      keeps.test(String(valueAt(source, path))),
      path,
      `keeps the ${String(source.kind)} in the cluster beside its JobConfig, so both would run; delete it yourself`,
    );
  });
}

/** Gives the warnings for any one object, be it among those converted or not. */
export function checkDependents(
  converted: readonly JsonObject[],
): (object: JsonObject) => Finding[] {
  const names = new Map<unknown, Set<string>>();
  for (const object of converted) {
    const name = String(valueAt(object, ["metadata", "name"]));
    names.set(object.kind, (names.get(object.kind) ?? new Set<string>()).add(name));
  }
  const own = new Set(converted);
  return (object) => [
    ...checkValue({ ...object, status: undefined }, [], names),
    ...(own.has(object) ? checkPruning(object) : []),
  ];
}
