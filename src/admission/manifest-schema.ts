/** A whole manifest as JSON Schema. Where the CRD is open, it refers to Kubernetes' own types. */
import * as z from "zod";
import { type JsonSchema, referenceTo } from "../api/json-schema.ts";

const OPEN_FIELDS = new Map([
  ["spec", "PodSpec"],
  ["metadata", "ObjectMeta"],
]);

function convert(schema: JsonSchema, name = ""): JsonSchema {
  const { properties, items, description } = schema;
  const type = schema["x-kubernetes-preserve-unknown-fields"] ? OPEN_FIELDS.get(name) : undefined;
  if (type !== undefined) return { description, ...referenceTo(type) };
  const keywords = Object.entries(schema).filter(
    ([keyword, value]) =>
      !/^(\$schema|x-kubernetes-)/.test(keyword) &&
      Math.abs(Number(value)) !== Number.MAX_SAFE_INTEGER,
  );
  const fields = Object.entries(properties ?? {}).map(
    ([field, child]) => [field, convert(child, field)] as const,
  );
  return {
    ...Object.fromEntries(keywords),
    ...(items && { items: convert(items) }),
    ...(properties && { properties: Object.fromEntries(fields) }),
  };
}

export function manifestSchemaOf(manifest: z.ZodType): JsonSchema {
  return convert(z.toJSONSchema(manifest) as JsonSchema);
}
