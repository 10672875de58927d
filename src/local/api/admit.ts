/** The checks that a cluster makes on a write: its schemas, and Tenpu's webhook. */
import { type BuiltIn, checkBuiltIn } from "../../admission/built-in.ts";
import { type Finding, when } from "../../admission/findings.ts";
import type { Context } from "../../admission/job-config.ts";
import { checkObject, parentRefOf, review } from "../../admission/review.ts";
import { JOB_CONFIGS } from "../../api/job-config.ts";
import { type JsonObject, withoutNulls } from "../../api/json.ts";
import type { DraftMeta } from "../../api/kubernetes.ts";
import type { Kind } from "./catalog.ts";
import { invalid } from "./failure.ts";
import type { Admit } from "./registry.ts";
import type { Store } from "./store.ts";

function encodeStringData({ stringData, ...secret }: BuiltIn): JsonObject {
  const encoded = Object.entries(stringData ?? {}).map(
    ([key, text]) => [key, Buffer.from(text).toString("base64")] as const,
  );
  return { ...secret, data: { ...secret.data, ...Object.fromEntries(encoded) } };
}

/** `webhook` is absent for writes that bypass it. */
export function admitterFor(
  kind: Kind,
  store: Store,
  webhook: Context | undefined,
  warnings: Finding[],
): Admit {
  return (object, old) => {
    const refuseIf = (errors: readonly Finding[]): void => {
      const { name, generateName = "" } = object.metadata as DraftMeta;
      if (errors.length > 0) throw invalid(kind, name || generateName, errors);
    };
    if (kind.inert) {
      const { name, generateName } = object.metadata as DraftMeta;
      refuseIf(when(!name && !generateName, ["metadata", "name"], "is required"));
      warnings.push({
        path: [],
        message: `tenpu local stores a ${kind.kind}, but it has no effect`,
      });
      return withoutNulls(object);
    }
    if (!kind.custom || !webhook) {
      refuseIf(kind.custom ? checkObject(object, old) : checkBuiltIn(object));
      const cleaned = withoutNulls(object);
      return kind.kind === "Secret" ? encodeStringData(cleaned as BuiltIn) : cleaned;
    }
    const parentRef = old ? undefined : parentRefOf(object);
    const verdict = review(
      { object, old, parent: parentRef && store.get(JOB_CONFIGS, parentRef) },
      webhook,
    );
    refuseIf(verdict.errors);
    warnings.push(...verdict.warnings);
    return withoutNulls(verdict.object);
  };
}
