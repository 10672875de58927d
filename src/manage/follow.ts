import type { KubeObject, Resource } from "../api/kubernetes.ts";
import { hasStatus } from "../kube/api-error.ts";
import type { Selection } from "../kube/client.ts";
import { sleep } from "../kube/clock.ts";
import type { Session } from "./session.ts";

const RETRY_MS = 1000;
const MAX_FAILURES = 60;

/**
 * Tells `onChange` of every change after `listed`, through broken connections, until the session's
 * signal aborts. Rejects if the server refuses, or stays away for a minute.
 */
export async function follow<T extends KubeObject>(
  { client, clock, signal }: Session,
  resource: Resource<T>,
  {
    selection,
    listed,
  }: { selection: Selection; listed: { items: readonly T[]; resourceVersion: string } },
  onChange: (object: T, gone: boolean) => void,
): Promise<void> {
  const known = new Map(listed.items.map((item) => [item.metadata.uid, item]));
  const apply = (object: T, gone: boolean): void => {
    const { uid, resourceVersion } = object.metadata;
    if (gone || known.get(uid)?.metadata.resourceVersion !== resourceVersion)
      onChange(object, gone);
    if (gone) known.delete(uid);
    else known.set(uid, object);
  };
  const relist = async (): Promise<string> => {
    const { items, resourceVersion } = await client.list(resource, selection);
    const present = new Set(items.map(({ metadata }) => metadata.uid));
    for (const [uid, object] of known) if (!present.has(uid)) apply(object, true);
    for (const item of items) apply(item, false);
    return resourceVersion;
  };
  let position: string | undefined = listed.resourceVersion;
  for (let failures = 0; !signal.aborted;) {
    try {
      position ??= await relist();
      await client.watch(
        resource,
        { ...selection, resourceVersion: position },
        ({ type, object }) => {
          position = object.metadata.resourceVersion;
          if (type !== "BOOKMARK") apply(object, type === "DELETED");
        },
      );
      failures = 0;
    } catch (error) {
      if (hasStatus(error, 400, 401, 403, 404) || ++failures > MAX_FAILURES) throw error;
      if (hasStatus(error, 410)) position = undefined;
      await sleep(clock, RETRY_MS, signal);
    }
  }
}
