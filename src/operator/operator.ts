/** One replica: it follows the settings, campaigns, and runs the controllers while it leads. */
import type { DataObject, ObjectRef } from "../api/kubernetes.ts";
import { KubeClient } from "../kube/client.ts";
import { Events } from "../kube/events.ts";
import { Workers } from "../kube/workers.ts";
import type { Drivers } from "../triggers/reader.ts";
import { Leadership, type LeadershipOptions } from "./leadership.ts";
import { SettingsSource } from "./settings-source.ts";
import { type Observer, Term, type TermOptions } from "./term.ts";

/** Several times what a healthy watch, or a timer on a busy event loop, ever takes. */
const STUCK_INFORMER_MS = 180_000;
const STUCK_TIMER_MS = 30_000;

export interface OperatorOptions
  extends LeadershipOptions, Pick<TermOptions, "maxWritesPerSecond" | "send"> {
  /** Empty for all. */
  readonly namespaces: readonly string[];
  readonly settingsSources: readonly Required<ObjectRef>[];
  readonly observer: Observer;
  /** The code that reads each type of trigger. Default: the real sources. */
  readonly drivers?: Drivers;
}

export class Operator {
  readonly settings: SettingsSource;
  /** For work that every replica does. It stops when `run` has ended. */
  readonly client: KubeClient;
  /** Set while this replica leads. */
  term: Term | undefined;
  readonly #options: OperatorOptions;
  readonly #cancel = new AbortController();

  constructor(options: OperatorOptions) {
    const { transport, runtime, settingsSources } = options;
    this.#options = options;
    this.client = new KubeClient({ transport, clock: runtime.clock, signal: this.#cancel.signal });
    const events = new Events(this.client, new Workers(runtime.clock), runtime);
    const report = (object: DataObject, message: string): void => {
      runtime.log.error(message);
      events.warn(object, "InvalidSettings", message);
    };
    this.settings = new SettingsSource(settingsSources, this.client, runtime, report);
  }

  /** What is stuck. Only a leader can be: a standby has nothing that a restart would mend. */
  get faults(): string[] {
    if (!this.term) return [];
    const { configs, jobs, pods } = this.term.informers;
    const silent = [configs, jobs, pods, ...this.settings.informers].filter(
      (informer) => informer.silentForMs > STUCK_INFORMER_MS,
    );
    const late = this.term.queues.filter((queue) => queue.load.overdueMs > STUCK_TIMER_MS);
    return [
      ...silent.map(({ resource }) => `the watch of ${resource.plural} is stuck`),
      ...late.map(({ options }) => `the timer of ${options.name} is stuck`),
    ];
  }

  /** Resolves when `signal` has aborted and all work has stopped. */
  async run(signal: AbortSignal): Promise<void> {
    const following = this.settings.run(this.#cancel.signal);
    try {
      await new Leadership(this.#options).run(async (ending, writeWindowMs) => {
        this.term = new Term({ ...this.#options, settings: this.settings, writeWindowMs });
        return this.term.run(ending).finally(() => (this.term = undefined));
      }, signal);
    } finally {
      this.#cancel.abort();
      await following;
    }
  }
}
