/** All that the dashboard knows of the cluster. It reads nothing until a page asks. */
import { setMaxListeners } from "node:events";
import { hasStatus } from "../kube/api-error.ts";
import { BadRequest } from "../kube/http-server.ts";
import type { Session } from "../manage/session.ts";
import { ArchiveReader } from "./archive-reader.ts";
import { ClusterProbe } from "./cluster-probe.ts";
import { EventReader } from "./event-reader.ts";
import type { ClusterState, Problem } from "./protocol.ts";
import { Scope } from "./scope.ts";
import { DueTimesCache } from "./views/due-times.ts";

/** Each has three watches, which stay open. */
const MAX_SCOPES = 50;

export class ClusterCache {
  readonly session: Session;
  readonly probe: ClusterProbe;
  readonly events: EventReader;
  readonly archive: ArchiveReader;
  readonly dueTimes: DueTimesCache;
  readonly #labels: Pick<ClusterState, "name" | "readOnly">;
  readonly #scopes = new Map<string | undefined, Scope>();

  constructor(session: Session, labels: Pick<ClusterState, "name" | "readOnly">) {
    this.session = session;
    this.#labels = labels;
    this.probe = new ClusterProbe(session);
    this.events = new EventReader(session);
    this.archive = new ArchiveReader(session);
    this.dueTimes = new DueTimesCache(session);
  }

  /** All namespaces if the user may see them. If not, the one asked for, or else the context's. */
  scopeFor(namespace: string | undefined): Scope {
    const all = this.#scope(undefined);
    if (hasStatus(all.configs.failure, 403))
      return this.#scope(namespace ?? this.session.namespace);
    return namespace && hasStatus(all.jobs.failure, 403) ? this.#scope(namespace) : all;
  }

  stateOf({ configs, jobs, loading, namespace }: Scope): ClusterState {
    const { lost, leaderless, aheadMs } = this.probe;
    const broken = [configs.failure, jobs.failure].find(
      (each) => each && !hasStatus(each, 403, 404),
    );
    return {
      ...this.#labels,
      choice: this.session.choice,
      lost: lost ?? broken?.message,
      leaderless,
      loading,
      confinedTo: namespace,
      jobsRefused: hasStatus(jobs.failure, 403) ? jobs.failure.message : undefined,
      aheadMs,
    };
  }

  #scope(namespace: string | undefined): Scope {
    const known = this.#scopes.get(namespace);
    if (known) return known;
    if (this.#scopes.size > MAX_SCOPES)
      throw new BadRequest(
        429,
        `one dashboard follows at most ${MAX_SCOPES} namespaces; start it again`,
      );
    const scope = new Scope(namespace);
    setMaxListeners(0, this.session.signal);
    scope.start(this.session);
    this.#scopes.set(namespace, scope);
    return scope;
  }
}

/** What a refused list means for a view that needs it. */
export function problemOf(failure: unknown): Problem | undefined {
  if (!hasStatus(failure, 403, 404)) return undefined;
  return { kind: failure.status === 403 ? "forbidden" : "not-installed", message: failure.message };
}
