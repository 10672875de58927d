/** What the API server does to an object between a request and the store. */
import { UNOBSERVED_STATUS } from "../../api/fields.ts";
import { type JsonObject, sameJson } from "../../api/json.ts";
import {
  type Draft,
  hasEnded,
  type KubeObject,
  type ObjectRef,
  type Pod,
} from "../../api/kubernetes.ts";
import { formatTime } from "../../api/time.ts";
import type { DeleteOptions } from "../../kube/client.ts";
import type { Runtime } from "../../kube/runtime.ts";
import { findKind, type Kind, KINDS } from "./catalog.ts";
import { Failure, notFound } from "../../kube/failure.ts";
import { conflict } from "./failure.ts";
import type { Store } from "./store.ts";

type Stored = KubeObject & { spec?: unknown; status?: unknown };

/** Checks an object and returns what to store. Throws Failure. */
export type Admit = (object: JsonObject, old: KubeObject | undefined) => JsonObject;

const admitAll: Admit = (object) => object;

export class Registry {
  readonly store: Store;
  readonly #runtime: Omit<Runtime, "log">;

  constructor(store: Store, runtime: Omit<Runtime, "log">) {
    this.store = store;
    this.#runtime = runtime;
  }

  read(kind: Kind, ref: ObjectRef): Stored {
    const object = this.store.get(kind, ref);
    if (!object) throw notFound(kind, ref.name);
    return object;
  }

  create(kind: Kind, given: Draft<Stored>, admit = admitAll, dryRun = false): Stored {
    const draft = admit(given, undefined) as Draft<Stored>;
    const { generateName = "", namespace } = draft.metadata;
    const name =
      draft.metadata.name || generateName + this.#randomText("bcdfghjklmnpqrstvwxz2456789", 5);
    if (this.store.get(kind, { namespace, name })) {
      throw new Failure(409, `${kind.plural} ${JSON.stringify(name)} already exists`, {
        reason: "AlreadyExists",
      });
    }
    const metadata = {
      ...draft.metadata,
      name,
      uid: [8, 4, 4, 4, 12].map((length) => this.#randomText("0123456789abcdef", length)).join("-"),
      resourceVersion: "",
      creationTimestamp: formatTime(this.#runtime.clock.nowMs()),
      generation: kind.hasStatus ? 1 : undefined,
      deletionTimestamp: undefined,
      deletionGracePeriodSeconds: undefined,
    };
    const object = {
      ...draft,
      metadata,
      status: kind.kind === "Pod" ? { phase: "Pending" } : kind.custom && UNOBSERVED_STATUS,
    };
    return dryRun ? object : this.store.commit(kind, object);
  }

  update(kind: Kind, given: Stored, admit = admitAll, dryRun = false): Stored {
    const old = this.#current(kind, given);
    const next = admit(given as unknown as JsonObject, old) as unknown as Stored;
    const {
      uid,
      resourceVersion,
      creationTimestamp,
      deletionTimestamp,
      deletionGracePeriodSeconds,
    } = old.metadata;
    const generation =
      old.metadata.generation && old.metadata.generation + (sameJson(next.spec, old.spec) ? 0 : 1);
    const finalizers = next.metadata.finalizers?.length ? next.metadata.finalizers : undefined;
    const fixed = {
      uid,
      resourceVersion,
      creationTimestamp,
      deletionTimestamp,
      deletionGracePeriodSeconds,
      generation,
    };
    const object = {
      ...next,
      metadata: { ...next.metadata, ...fixed, finalizers },
      status: old.status,
    };
    return dryRun ? object : this.#save(kind, object, old);
  }

  updateStatus(kind: Kind, given: Stored): Stored {
    const old = this.#current(kind, given);
    return this.#save(kind, { ...old, status: given.status }, old);
  }

  delete(kind: Kind, ref: ObjectRef, options: DeleteOptions = {}): Stored {
    const old = this.read(kind, ref);
    const { metadata } = old;
    this.#current(kind, { ...old, metadata: { ...metadata, ...options.preconditions } });
    if (options.propagationPolicy === "Orphan") this.#orphan(old);
    const grace = kind.kind === "Pod" ? graceOf(old as Pod, options) : 0;
    if (metadata.deletionTimestamp && grace >= (metadata.deletionGracePeriodSeconds ?? 0))
      return old;
    if (grace === 0 && !metadata.finalizers?.length) return this.store.commit(kind, old, true);
    const deleting = {
      deletionTimestamp: formatTime(this.#runtime.clock.nowMs() + grace * 1000),
      deletionGracePeriodSeconds: grace,
      generation: metadata.generation && metadata.generation + (metadata.deletionTimestamp ? 0 : 1),
    };
    return this.store.commit(kind, { ...old, metadata: { ...metadata, ...deleting } });
  }

  /** Deletes objects whose owners are all gone, as the controller manager would. */
  collectGarbage(): void {
    const exists = (
      { apiVersion, kind, name, uid }: { uid: string } & ObjectRef & Omit<KubeObject, "metadata">,
      namespace?: string,
    ): boolean => {
      const known = findKind(apiVersion, kind);
      return !known || this.store.get(known, { namespace, name })?.metadata.uid === uid;
    };
    for (const kind of KINDS) {
      for (const { metadata } of this.store.list(kind)) {
        const { ownerReferences = [], deletionTimestamp, namespace } = metadata;
        const abandoned =
          ownerReferences.length > 0 && !ownerReferences.some((owner) => exists(owner, namespace));
        if (abandoned && !deletionTimestamp && this.store.get(kind, metadata))
          this.delete(kind, metadata);
      }
    }
  }

  #current(kind: Kind, { metadata }: Stored): Stored {
    const old = this.read(kind, metadata);
    const differs = (field: "uid" | "resourceVersion"): boolean =>
      Boolean(metadata[field]) && metadata[field] !== old.metadata[field];
    if (differs("uid") || differs("resourceVersion")) throw conflict(kind, metadata.name);
    return old;
  }

  #save(kind: Kind, object: Stored, old: Stored): Stored {
    if (sameJson(object, old)) return old;
    const { deletionTimestamp, deletionGracePeriodSeconds, finalizers } = object.metadata;
    const released = deletionTimestamp !== undefined && !deletionGracePeriodSeconds && !finalizers;
    return this.store.commit(kind, object, released);
  }

  #orphan({ metadata: { uid } }: Stored): void {
    for (const kind of KINDS) {
      for (const object of this.store.list(kind)) {
        const owners = object.metadata.ownerReferences?.filter((owner) => owner.uid !== uid) ?? [];
        if (owners.length === (object.metadata.ownerReferences?.length ?? 0)) continue;
        const ownerReferences = owners.length > 0 ? owners : undefined;
        this.store.commit(kind, { ...object, metadata: { ...object.metadata, ownerReferences } });
      }
    }
  }

  #randomText(alphabet: string, length: number): string {
    return Array.from({ length }, () =>
      alphabet.charAt(this.#runtime.random() * alphabet.length),
    ).join("");
  }
}

/** A pod that no node is running has nothing to wait for. */
function graceOf(pod: Pod, options: DeleteOptions): number {
  if (!pod.spec.nodeName || hasEnded(pod)) return 0;
  return options.gracePeriodSeconds ?? pod.spec.terminationGracePeriodSeconds ?? 30;
}
