/** Applies a configuration: its fields are set, and those that were applied before and are now left out go. */
import { canonicalJson, isObject, type JsonObject } from "../../api/json.ts";
import type { KubeObject } from "../../api/kubernetes.ts";
import { LAST_APPLIED_ANNOTATION } from "../../api/names.ts";
import { mergePatch } from "./merge-patch.ts";

/** kubectl's name for itself, in server-side apply. */
export const KUBECTL = "kubectl";

/** Kubernetes' FieldsV1. A list counts as one value. */
interface Fields {
  readonly [key: `f:${string}`]: Fields;
}

interface ManagedFields {
  readonly manager: string;
  readonly fieldsV1?: Fields;
}

/** Others keep entries in these maps, so they never go as a whole. */
const SHARED = fieldsOf({ metadata: { labels: {}, annotations: {} } });

function fieldsOf(value: unknown): Fields {
  const entries = Object.entries(isObject(value) ? value : {});
  return Object.fromEntries(entries.map(([key, child]) => [`f:${key}`, fieldsOf(child)]));
}

function without(value: unknown, dropped: readonly Fields[], kept: readonly Fields[]): unknown {
  if (!isObject(value) || dropped.length === 0) return value;
  const entries = Object.entries(value).flatMap(([key, child]): [string, unknown][] => {
    const under = (all: readonly Fields[]): Fields[] =>
      all.flatMap((each) => each[`f:${key}`] ?? []);
    const goes = under(dropped).length > 0 && under(kept).length === 0;
    return goes ? [] : [[key, without(child, under(dropped), under(kept))]];
  });
  return Object.fromEntries(entries);
}

function lastApplied(live: KubeObject | undefined): unknown {
  try {
    return JSON.parse(live?.metadata.annotations?.[LAST_APPLIED_ANNOTATION] ?? "");
  } catch {
    return undefined;
  }
}

/**
 * The object to store. Managers never conflict: the last one to apply a field sets it. `annotate`
 * leaves the record that client-side apply needs, which is also kept current wherever it exists.
 */
export function applied(
  live: KubeObject | undefined,
  configuration: JsonObject,
  manager: string,
  annotate = false,
): JsonObject {
  const stored = live?.metadata.managedFields;
  const entries = (Array.isArray(stored) ? stored : []).filter(
    isObject,
  ) as unknown as ManagedFields[];
  const others = entries.filter((each) => each.manager !== manager);
  const own = entries.find((each) => each.manager === manager)?.fieldsV1 ?? {};
  const [fields, recorded] = [
    fieldsOf(configuration),
    manager === KUBECTL ? lastApplied(live) : undefined,
  ];
  const kept = [fields, SHARED, ...others.map(({ fieldsV1 = {} }) => fieldsV1)];
  const merged = mergePatch(without(live, [own, fieldsOf(recorded)], kept), configuration);
  const { apiVersion } = configuration;
  const entry = {
    manager,
    operation: "Apply",
    apiVersion,
    fieldsType: "FieldsV1",
    fieldsV1: fields,
  };
  const annotations =
    annotate || recorded !== undefined
      ? { [LAST_APPLIED_ANNOTATION]: recordOf(configuration) }
      : undefined;
  const managedFields = [...others, entry].sort((a, b) => (a.manager < b.manager ? -1 : 1));
  return mergePatch(merged, {
    metadata: { managedFields, ...(annotations && { annotations }) },
  }) as JsonObject;
}

/** Byte for byte as kubectl writes it, so that applying the same file changes nothing. */
function recordOf(configuration: JsonObject): string {
  const own = { metadata: { annotations: { [LAST_APPLIED_ANNOTATION]: null } } };
  const escape = (character: string): string =>
    `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${canonicalJson(mergePatch(configuration, own)).replace(/[<>&\u2028\u2029]/g, escape)}\n`;
}
