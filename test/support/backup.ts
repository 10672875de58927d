/** An object as Velero restores it: with no status, UID or owners. */
export function restored({ apiVersion, kind, metadata, spec, data }: any, labels?: object): any {
  const { namespace, name, annotations, finalizers } = metadata;
  const kept = { namespace, name, annotations, finalizers };
  return {
    apiVersion,
    kind,
    metadata: { ...kept, labels: { ...metadata.labels, ...labels } },
    spec,
    data,
  };
}
