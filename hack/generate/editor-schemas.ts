/** integrations/schemas: a JSON Schema for each kind, and one for a file of several kinds. */
import * as z from "zod";
import { manifestSchemaOf } from "../../src/admission/manifest-schema.ts";
import { metadataSchema } from "../../src/admission/metadata.ts";
import { CUSTOM_RESOURCES, type CustomResource } from "../../src/api/crd.ts";
import { type JsonSchema, podSchema, referenceTo } from "../../src/api/json-schema.ts";

const FOLDER = "integrations/schemas";

function schemaOf({ resource, description, spec }: CustomResource): JsonSchema {
  const manifest = z.strictObject({
    apiVersion: z.literal(resource.apiVersion),
    kind: z.literal(resource.kind),
    // kubectl and Go's clients write `creationTimestamp: null`.
    metadata: metadataSchema.extend({ creationTimestamp: z.string().nullish() }),
    spec,
    status: z.unknown().optional(),
  });
  return manifestSchemaOf(manifest.describe(description));
}

/** Each file stands alone, so that it can be copied into another repository. */
function fileOf(title: string, schema: JsonSchema, own: Record<string, JsonSchema> = {}): string {
  const { $comment, definitions } = podSchema();
  const whole = {
    $schema: "http://json-schema.org/draft-07/schema#",
    $comment: `Generated from src/api by \`npm run generate\`. ${$comment}`,
    title,
    ...schema,
    definitions: { ...own, ...definitions },
  };
  return `${JSON.stringify(whole, undefined, 2)}\n`;
}

export function editorSchemas(): [string, string][] {
  const kinds = CUSTOM_RESOURCES.map((custom) => ({
    ...custom.resource,
    schema: schemaOf(custom),
  }));
  const allOf = kinds.map(({ apiVersion, kind }) => ({
    if: {
      type: "object",
      required: ["apiVersion", "kind"],
      properties: { apiVersion: { const: apiVersion }, kind: { const: kind } },
    },
    then: referenceTo(kind),
  }));
  const byKind = Object.fromEntries(kinds.map(({ kind, schema }) => [kind, schema]));
  return [
    [`${FOLDER}/tenpu.json`, fileOf("Tenpu", { allOf }, byKind)],
    ...kinds.map(({ kind, schema }): [string, string] => [
      `${FOLDER}/${kind.toLowerCase()}.json`,
      fileOf(kind, schema),
    ]),
  ];
}
