/** What the views of one JobConfig and of one Job have in common. */
import type { KubeObject, Resource } from "../../api/kubernetes.ts";
import { LAST_APPLIED_ANNOTATION } from "../../api/names.ts";
import { quote } from "../../api/text.ts";
import { toYaml } from "../../manifests/write.ts";
import { problemOf } from "../cluster-cache.ts";
import type { Content } from "../feed.ts";
import type { Ref } from "../protocol.ts";
import type { Reflector } from "../reflector.ts";

/** What stands in for an object that the reflector does not hold. */
export function absence<T extends KubeObject>(
  reflector: Reflector<T>,
  { kind }: Resource<T>,
  { namespace, name }: Ref,
): Content<never> {
  const message = `There is no ${kind} ${quote(name)} in namespace ${quote(namespace)}.`;
  return {
    problem:
      problemOf(reflector.failure) ??
      (reflector.complete ? { kind: "missing", message } : undefined),
  };
}

/** Without the status, and without kubectl's copy of the whole. */
export function manifestOf({
  apiVersion,
  kind,
  metadata,
  spec,
}: KubeObject & { spec: object }): string {
  const { name, namespace, labels } = metadata;
  const kept = Object.entries(metadata.annotations ?? {}).filter(
    ([key]) => key !== LAST_APPLIED_ANNOTATION,
  );
  const annotations = kept.length > 0 ? Object.fromEntries(kept) : undefined;
  return toYaml({ apiVersion, kind, metadata: { name, namespace, labels, annotations }, spec });
}
