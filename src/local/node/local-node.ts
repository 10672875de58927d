/** Stands in for the scheduler and a kubelet: it runs every pod in the store on this computer. */
import { type Pod, PODS, type PodStatus } from "../../api/kubernetes.ts";
import { quote } from "../../api/text.ts";
import type { Clock } from "../../kube/clock.ts";
import { kindOf } from "../api/catalog.ts";
import { Failure } from "../../kube/failure.ts";
import type { Registry } from "../api/registry.ts";
import type { Revision } from "../api/store.ts";
import type { Stream } from "../api/watch.ts";
import type { ContainerLog } from "./container-log.ts";
import { invocationOf } from "./environment.ts";
import { PodRun } from "./pod-run.ts";

/** Only what finding and running a program needs; the user's credentials stay out of pods. */
const INHERITED = /^(PATH|HOME|LANG|TMPDIR|PATHEXT|SystemRoot|TEMP)$/i;

export type LogListener = (pod: Pod, container: string, log: ContainerLog) => void;

export class LocalNode {
  readonly #registry: Registry;
  readonly #clock: Clock;
  readonly #inherited: Record<string, string>;
  readonly #onLog: LogListener;
  readonly #runs = new Map<string, PodRun>();
  readonly #running = new Map<PodRun, Promise<void>>();
  #stopped = false;

  constructor(registry: Registry, clock: Clock, env: NodeJS.ProcessEnv, onLog: LogListener) {
    this.#registry = registry;
    this.#clock = clock;
    this.#onLog = onLog;
    this.#inherited = Object.fromEntries(
      Object.entries(env).flatMap(([name, value = ""]) =>
        INHERITED.test(name) ? [[name, value]] : [],
      ),
    );
  }

  start(): void {
    this.#registry.store.subscribe((revision) => {
      if (revision.plural === PODS.plural) this.#follow(revision);
    });
  }

  logs({ metadata, spec }: Pod, query: URLSearchParams): Stream {
    const container = query.get("container") ?? spec.containers[0]?.name ?? "";
    const log = this.#runs.get(metadata.uid)?.logs.get(container);
    if (!log) throw new Failure(400, `pod ${metadata.name} has no container ${quote(container)}`);
    return log.stream(query.get("follow") === "true", Number(query.get("tailLines") ?? Infinity));
  }

  /** Signals at once, and resolves when every process has ended. */
  async stop(graceSeconds: number): Promise<void> {
    this.#stopped = true;
    for (const run of this.#running.keys()) run.stop(graceSeconds);
    await Promise.all(this.#running.values());
  }

  #follow({ type, object, before }: Revision): void {
    const { uid, deletionGracePeriodSeconds } = object.metadata;
    const deadline = (object as Pod).spec.activeDeadlineSeconds;
    if (type === "ADDED" && !this.#stopped) this.#start(object as Pod);
    else if (type === "DELETED") {
      this.#runs.get(uid)?.stop(0);
      this.#runs.delete(uid);
    } else if (deletionGracePeriodSeconds !== before?.metadata.deletionGracePeriodSeconds) {
      this.#runs.get(uid)?.stop(deletionGracePeriodSeconds ?? 0);
    } else if (deadline && deadline !== (before as Pod | undefined)?.spec.activeDeadlineSeconds) {
      this.#runs.get(uid)?.setDeadline(deadline);
    }
  }

  #start(created: Pod): void {
    const { store } = this.#registry;
    const current = (): Pod | undefined => {
      const stored = store.get(PODS, created.metadata);
      return stored?.metadata.uid === created.metadata.uid ? stored : undefined;
    };
    if (!current()) return;
    const pod = store.commit(PODS, { ...created, spec: { ...created.spec, nodeName: "local" } });
    const run = new PodRun(pod, {
      clock: this.#clock,
      invocationOf: (container) => invocationOf(container, pod, store, this.#inherited),
      report: (status: PodStatus) => {
        const stored = current();
        if (!stored) return;
        const observed = { ...status, observedGeneration: stored.metadata.generation };
        this.#registry.updateStatus(kindOf(PODS), { ...stored, status: observed });
      },
    });
    for (const [container, log] of run.logs) this.#onLog(pod, container, log);
    this.#runs.set(pod.metadata.uid, run);
    const ended = run.run().then(() => {
      this.#running.delete(run);
      if (current()?.metadata.deletionTimestamp) this.#registry.delete(kindOf(PODS), pod.metadata);
    });
    this.#running.set(run, ended);
  }
}
