/** The part of JSON Schema (draft 7) in which manifests are described. */
import { loadLibrary } from "./on-demand.ts";

export interface JsonSchema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
  readonly items?: JsonSchema;
  readonly enum?: readonly unknown[];
  readonly pattern?: string;
  readonly [keyword: string]: unknown;
}

/** Kubernetes' `PodSpec` and `ObjectMeta`, and the types that they use. */
export interface PodSchema {
  readonly $comment: string;
  /** Such as 1.37. */
  readonly kubernetesVersion: string;
  readonly definitions: Readonly<Record<string, JsonSchema>>;
}

const DEFINITIONS = "#/definitions/";

/** Read at its first use. The build puts a copy beside the bundle. */
export function podSchema(): PodSchema {
  return loadLibrary("./pod-schema.json") as PodSchema;
}

export function referenceTo(name: string): JsonSchema {
  return { $ref: DEFINITIONS + name };
}

/** Follows a reference to one of Kubernetes' types. */
export function resolved(schema: JsonSchema): JsonSchema {
  const name = schema.$ref?.slice(DEFINITIONS.length);
  return name === undefined ? schema : (podSchema().definitions[name] ?? {});
}
