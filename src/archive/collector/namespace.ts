import { NAMESPACES, type ObjectMeta } from "../../api/kubernetes.ts";
import type { KubeClient } from "../../kube/client.ts";

/**
 * The UID of the namespace in which the object was made, or "" if that is gone. It is never cached:
 * a stale one would give a run to whoever had the name before.
 */
export async function namespaceUidOf(
  client: KubeClient,
  { namespace = "", creationTimestamp }: ObjectMeta,
): Promise<string> {
  const { uid = "", creationTimestamp: since = "" } =
    (await client.get(NAMESPACES, { name: namespace }))?.metadata ?? {};
  return since <= creationTimestamp ? uid : "";
}
