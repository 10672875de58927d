/**
 * Checks a template's pod against Kubernetes' published schema. All that it finds are warnings: a
 * newer cluster may know more, and the pod is passed on whole.
 */
import { type JsonSchema, podSchema, referenceTo, resolved } from "../api/json-schema.ts";
import { isObject, type JsonObject, valueAt } from "../api/json.ts";
import type { Finding, Path } from "./findings.ts";
import { QUANTITY_FORM } from "./pod-spec.ts";
import { MAX_FINDINGS } from "./shape.ts";
import type { UnknownFields } from "./unknown-fields.ts";
import { wrongChoice, wrongType } from "./wrong-value.ts";

/** Up to this many fields are listed for someone who gave another. */
const MAX_LISTED = 8;

function hasType(value: unknown, type: string): boolean {
  if (type === "integer") return Number.isInteger(value);
  return type === (Array.isArray(value) ? "array" : typeof value);
}

function unknownField(known: readonly string[]): string {
  const others = known.length <= MAX_LISTED ? `use one of ${known.join(", ")}` : "remove it";
  return `is not a known field in Kubernetes ${podSchema().kubernetesVersion}; ${others}, unless your cluster is newer`;
}

function faultOf(schema: JsonSchema, value: unknown, path: Path): string | undefined {
  const types = [schema.type ?? []].flat();
  const refused = (fault: string): string => `${fault} (Kubernetes would refuse the pod)`;
  if (types.length > 0 && !types.some((type) => hasType(value, type)))
    return refused(schema.pattern ? QUANTITY_FORM : wrongType(types[0] ?? "", value, path));
  if (typeof value !== "string") return undefined;
  // Only a quantity has a pattern.
  if (schema.pattern && !new RegExp(schema.pattern).test(value.trim()))
    return refused(QUANTITY_FORM);
  return schema.enum && value !== "" && !schema.enum.includes(value)
    ? wrongChoice(schema.enum, value)
    : undefined;
}

function* checkMap(
  { properties, additionalProperties: values, required = [] }: JsonSchema,
  map: JsonObject,
  path: Path,
  unknown: UnknownFields,
): Generator<Finding> {
  for (const [name, value] of Object.entries(map)) {
    const field = properties && Object.hasOwn(properties, name) ? properties[name] : values;
    const at = [...path, name];
    if (typeof field === "object") yield* check(field, value, at, unknown);
    else if (properties)
      yield { path: at, message: unknown.explain(at) ?? unknownField(Object.keys(properties)) };
  }
  for (const name of required.filter((each) => (map[each] ?? undefined) === undefined)) {
    const [type = ""] = [resolved(properties?.[name] ?? {}).type ?? []].flat();
    yield { path: [...path, name], message: wrongType(type, undefined, [name]) };
  }
}

function* check(
  given: JsonSchema,
  value: unknown,
  path: Path,
  unknown: UnknownFields,
): Generator<Finding> {
  if (value === null || value === undefined) return;
  const schema = resolved(given);
  const message = faultOf(schema, value, path);
  if (message !== undefined) yield { path, message };
  else if (isObject(value)) yield* checkMap(schema, value, path, unknown);
  else if (Array.isArray(value))
    for (const [i, item] of value.entries())
      yield* check(schema.items ?? {}, item, [...path, i], unknown);
}

/** The schema allows it, but it is far more often the pod's field at the wrong level. */
function* checkRestartPolicies(containers: unknown, path: Path): Generator<Finding> {
  const message =
    "is for this container alone, which needs Kubernetes 1.35; for the pod, move it to the pod's spec";
  for (const [i, each] of (Array.isArray(containers) ? containers : []).entries())
    if (isObject(each) && each.restartPolicy && !each.restartPolicyRules)
      yield { path: [...path, i, "restartPolicy"], message };
}

function* findingsIn(object: JsonObject, unknown: UnknownFields): Generator<Finding> {
  const template = ["spec", "template"];
  const isConfig = object.kind === "JobConfig";
  const pod = [...template, ...(isConfig ? ["spec"] : []), "taskTemplate", "pod"];
  const part = (type: string, path: Path): Generator<Finding> =>
    check(referenceTo(type), valueAt(object, path), path, unknown);
  if (isConfig) yield* part("ObjectMeta", [...template, "metadata"]);
  yield* part("ObjectMeta", [...pod, "metadata"]);
  yield* part("PodSpec", [...pod, "spec"]);
  const containers = [...pod, "spec", "containers"];
  yield* checkRestartPolicies(valueAt(object, containers), containers);
}

/** For a JobConfig or Job in any state. Fields that `reported` covers are not repeated. */
export function adviseOnPodFields(
  object: JsonObject,
  unknown: UnknownFields,
  reported: readonly Finding[],
): Finding[] {
  const taken = new Set(reported.map(({ path }) => JSON.stringify(path)));
  const warnings: Finding[] = [];
  for (const finding of findingsIn(object, unknown)) {
    if (!taken.has(JSON.stringify(finding.path))) warnings.push(finding);
    if (warnings.length === MAX_FINDINGS) break;
  }
  return warnings;
}
