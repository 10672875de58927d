/** The checks on a ConfigMap, Secret or pod that is among a user's manifests. */
import * as z from "zod";
import { stringMap } from "../api/fields.ts";
import { type JsonObject, withoutNulls } from "../api/json.ts";
import { type Finding, under } from "./findings.ts";
import { checkLabels, checkName, metadataSchema } from "./metadata.ts";
import { checkPodSpec } from "./pod-spec.ts";
import { checkShape } from "./shape.ts";

const builtInSchema = z.looseObject({
  metadata: metadataSchema,
  data: stringMap.optional(),
  binaryData: stringMap.optional(),
  stringData: stringMap.optional(),
});
export type BuiltIn = z.infer<typeof builtInSchema>;

export function checkBuiltIn(given: JsonObject): Finding[] {
  const object = withoutNulls(given);
  const errors = checkShape(builtInSchema, object);
  if (errors.length > 0) return errors;
  const { metadata, kind, spec } = object as BuiltIn;
  return [
    ...under(["metadata"], [...checkName(metadata, 253), ...checkLabels(metadata)]),
    ...under(["spec"], kind === "Pod" ? checkPodSpec(spec) : []),
  ];
}
