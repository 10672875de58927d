import type { KubeClient } from "../../kube/client.ts";
import type { Runtime } from "../../kube/runtime.ts";
import type { Store } from "../store/store.ts";

export interface CollectorOptions {
  /** Of each log. */
  readonly maxLogBytes: number;
  readonly maxFollowedLogs: number;
  /** Empty for all. */
  readonly namespaces: readonly string[];
  readonly store: Store;
  /** For metrics. */
  readonly onStored?: (what: "Job" | "SkippedTick" | "Log" | "MissingLog", count: number) => void;
}

/** What the parts of the collector share for one term of leadership. */
export interface CollectorContext extends CollectorOptions, Runtime {
  readonly client: KubeClient;
  /** Aborts when the term is to end. */
  readonly ending: AbortSignal;
}
