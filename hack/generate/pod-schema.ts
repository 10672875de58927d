/** src/api/pod-schema.json: the names and types of a pod's fields, as an API server publishes them. */
import { QUANTITY } from "../../src/admission/pod-spec.ts";
import { type JsonSchema, type PodSchema, referenceTo } from "../../src/api/json-schema.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";

export const POD_SCHEMA_PATH = "src/api/pod-schema.json";

const ROOTS = ["io.k8s.api.core.v1.PodSpec", "io.k8s.apimachinery.pkg.apis.meta.v1.ObjectMeta"];

interface Published extends JsonSchema {
  readonly allOf?: readonly JsonSchema[];
  readonly oneOf?: readonly { type: string }[];
}

function definitionsIn(published: Record<string, Published>): PodSchema["definitions"] {
  const definitions = new Map<string, JsonSchema>();
  const define = (fullName: string): JsonSchema => {
    const [name = "", source] = [fullName.split(".").at(-1), published[fullName]];
    if (!source) throw new Error(`the API server publishes no ${fullName}`);
    // The published schema takes any text for a quantity, though the server does not.
    const pattern = name === "Quantity" ? QUANTITY.source : undefined;
    if (!definitions.has(name)) definitions.set(name, { ...convert(source), pattern });
    return referenceTo(name);
  };
  const convert = (source: Published): JsonSchema => {
    const { properties, additionalProperties: values, items } = source;
    const reference = (source.allOf?.[0] ?? source).$ref?.split("/").at(-1);
    if (reference !== undefined) return define(reference);
    const fields = Object.entries(properties ?? {}).map(([name, field]) => [name, convert(field)]);
    return {
      type: source.oneOf?.map(({ type }) => type) ?? source.type,
      enum: source.enum,
      items: items && convert(items),
      required: source.required,
      properties: properties && (Object.fromEntries(fields) as JsonSchema["properties"]),
      additionalProperties: typeof values === "object" ? convert(values) : properties && false,
    };
  };
  ROOTS.forEach(define);
  return Object.fromEntries([...definitions].sort(([a], [b]) => (a < b ? -1 : 1)));
}

export async function podSchemaOf(plane: ControlPlane): Promise<string> {
  const { major, minor } = JSON.parse(await plane.fetch("/version")) as Record<string, string>;
  const { components } = JSON.parse(await plane.fetch("/openapi/v3/api/v1")) as {
    components: { schemas: Record<string, Published> };
  };
  const kubernetesVersion = [major, minor].join(".");
  const schema: PodSchema = {
    $comment: `The pod's fields derive from the OpenAPI document of Kubernetes ${kubernetesVersion}. Copyright The Kubernetes Authors, under Apache-2.0.`,
    kubernetesVersion,
    definitions: definitionsIn(components.schemas),
  };
  return `${JSON.stringify(schema, undefined, 2)}\n`;
}
