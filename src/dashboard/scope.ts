/** The JobConfigs, Jobs and Notifiers of all namespaces, or of one. */
import { JOB_CONFIGS, type JobConfig } from "../api/job-config.ts";
import { configIdOf, type Job, JOBS } from "../api/job.ts";
import { idOf } from "../api/kubernetes.ts";
import { type Notifier, NOTIFIERS } from "../api/notifier.ts";
import type { NamespaceState } from "../manage/explanation.ts";
import type { Session } from "../manage/session.ts";
import { Reflector } from "./reflector.ts";

export class Scope {
  readonly configs = new Reflector<JobConfig>();
  readonly jobs = new Reflector<Job>();
  readonly notifiers = new Reflector<Notifier>();
  readonly notifiersIn = this.notifiers.index(({ metadata }) => metadata.namespace);
  readonly namespace: string | undefined;
  readonly answered = Promise.all([this.configs.answered, this.jobs.answered]);
  /** Grows with every change. */
  version = 0;
  readonly #jobsByConfig = this.jobs.index(configIdOf);
  readonly #configsByIdentity = this.configs.index(idOf);
  readonly #jobsIn = this.jobs.index(({ metadata }) => metadata.namespace);
  readonly #configsIn = this.configs.index(({ metadata }) => metadata.namespace);

  constructor(namespace: string | undefined) {
    this.namespace = namespace;
  }

  /** Follows the cluster until the session is over. */
  start(session: Session): void {
    this.configs.subscribe(() => this.version++);
    this.jobs.subscribe(() => this.version++);
    this.notifiers.subscribe(() => this.version++);
    void this.configs.run(session, JOB_CONFIGS, this.namespace);
    void this.jobs.run(session, JOBS, this.namespace);
    void this.notifiers.run(session, NOTIFIERS, this.namespace);
  }

  get loading(): boolean {
    return [this.configs, this.jobs].some(({ complete, failure }) => !complete && !failure);
  }

  jobsOf(config: JobConfig): Job[] {
    return this.#jobsByConfig(idOf(config));
  }

  configOf(job: Job): JobConfig | undefined {
    return this.#configsByIdentity(configIdOf(job) ?? "")[0];
  }

  objectsIn(namespace: string): Pick<NamespaceState, "namespace" | "configs" | "jobs"> {
    return { namespace, configs: this.#configsIn(namespace), jobs: this.#jobsIn(namespace) };
  }
}
