import type { KubeObject, ObjectRef, Resource } from "../api/kubernetes.ts";
import type { KubeClient } from "../kube/client.ts";

interface EndpointSlice extends KubeObject {
  addressType: string;
  endpoints?: { addresses: string[]; conditions?: { ready?: boolean } }[] | null;
}

const ENDPOINT_SLICES: Resource<EndpointSlice> = {
  apiVersion: "discovery.k8s.io/v1",
  kind: "EndpointSlice",
  plural: "endpointslices",
};

/** The addresses of the ready pods behind a Service. */
export async function endpointsOf(
  client: KubeClient,
  { namespace, name }: Required<ObjectRef>,
): Promise<string[]> {
  const { items } = await client.list(ENDPOINT_SLICES, {
    namespace,
    labelSelector: `kubernetes.io/service-name=${name}`,
  });
  // A dual-stack Service lists each pod once for each family.
  const used = items.filter(({ endpoints }) => endpoints?.length);
  const family = used.map(({ addressType }) => addressType).sort()[0];
  const ready = used
    .filter(({ addressType }) => addressType === family)
    .flatMap(({ endpoints }) => endpoints ?? [])
    .filter(({ conditions }) => conditions?.ready !== false);
  return [...new Set(ready.flatMap(({ addresses }) => addresses.slice(0, 1)))];
}
