/** Gets one tick its Job, exactly once, whatever becomes of the request. */
import type { JobConfig } from "../../api/job-config.ts";
import { type Job, JOBS, tickOf } from "../../api/job.ts";
import { type Draft, keyOf } from "../../api/kubernetes.ts";
import { scheduledJobName } from "../../api/names.ts";
import { messageOf, quote } from "../../api/text.ts";
import { hasStatus, isInvalid, settlesAtOf } from "../../kube/api-error.ts";
import { type Context, familyOf, identityOf } from "../context.ts";
import type { JobQueueController } from "../job-queue/controller.ts";
import { type Skip, skipOf } from "./ledger.ts";
import { scheduledJob } from "./scheduled-job.ts";

export type Outcome = { readonly kind: "ran" | "wait" } | ({ readonly kind: "skip" } & Skip);

interface Creation {
  readonly config: JobConfig;
  readonly tickMs: number;
  readonly key: string;
  readonly draft: Draft<Job>;
}

export class JobCreator {
  readonly #context: Context;
  readonly #queue: JobQueueController;
  /** By JobConfig: the create whose outcome is unknown. It keeps its slot. */
  readonly #doubts = new Map<string, Creation>();

  constructor(context: Context, queue: JobQueueController) {
    this.#context = context;
    this.#queue = queue;
  }

  inDoubt(config: JobConfig): boolean {
    return this.#doubts.has(identityOf(config));
  }

  forget(config: JobConfig): void {
    const doubt = this.#doubts.get(identityOf(config));
    if (doubt) this.#abandon(doubt);
  }

  /** Rejects if the create may work later. If `inDoubt`, call `resolveDoubt` before anything else. */
  async create(config: JobConfig, tickMs: number, dueMs: number): Promise<Outcome> {
    const key = keyOf({ ...config.metadata, name: scheduledJobName(config.metadata.name, tickMs) });
    const grant = this.#queue.requestStart(config, key);
    if (grant.kind === "wait") return { kind: "wait" };
    if (grant.kind === "skip") return { kind: "skip", ...skipOf(tickMs, grant.reason, grant.why) };
    const birth = { tickMs, dueMs, started: grant.kind === "start" };
    const draft = scheduledJob(config, birth, this.#context.settings());
    return this.#send({ config, tickMs, key, draft });
  }

  /**
   * Resolves to 0 once the Job in doubt is in the cache, or is known never to appear. If sending it
   * again would by now pass another Job or a limit, resolves to how long that has to be waited out.
   */
  async resolveDoubt(config: JobConfig): Promise<number> {
    const doubt = this.#doubts.get(identityOf(config));
    if (!doubt) return 0;
    const leftMs = this.#context.lateCreates.settlesInMs(doubt.key);
    const found = await this.#context.jobs.refresh({ name: "", ...doubt.draft.metadata });
    if (found || leftMs <= 0) this.#abandon(doubt);
    else if (this.#queue.stillGrants(config, doubt.key)) await this.#send(doubt);
    else return Math.max(1, this.#context.lateCreates.settlesInMs(doubt.key));
    return 0;
  }

  #doubt(creation: Creation, settlesAtMs: number): void {
    this.#context.lateCreates.expect(creation.key, settlesAtMs);
    this.#doubts.set(identityOf(creation.config), creation);
  }

  #abandon({ config, key }: Creation): void {
    this.#doubts.delete(identityOf(config));
    this.#queue.cancelStart(config, key);
  }

  async #send(creation: Creation): Promise<Outcome> {
    const { config, tickMs, draft } = creation;
    const { client, jobs } = this.#context;
    try {
      jobs.absorb(await client.create(JOBS, draft));
      this.#abandon(creation);
      return { kind: "ran" };
    } catch (error) {
      const settlesAtMs = settlesAtOf(error);
      if (settlesAtMs !== undefined) this.#doubt(creation, settlesAtMs);
      // A refusal says nothing of an earlier request: quota, for one, is checked before the name.
      if (this.inDoubt(config)) throw error;
      if (hasStatus(error, 409)) return await this.#inspectNamesake(creation, error);
      this.#abandon(creation);
      if (!isInvalid(error)) throw error;
      return { kind: "skip", ...skipOf(tickMs, "CreateFailed", messageOf(error)) };
    }
  }

  async #inspectNamesake(creation: Creation, conflict: unknown): Promise<Outcome> {
    const { config, tickMs, draft } = creation;
    // The slot is kept until the read has answered, as the namesake may be ours and active.
    this.#doubts.set(identityOf(config), creation);
    const job = await this.#context.jobs.refresh({ name: "", ...draft.metadata });
    this.#abandon(creation);
    if (!job) throw conflict;
    if (familyOf(job) === identityOf(config) && tickOf(job) === tickMs) return { kind: "ran" };
    const why = `another Job has the name ${quote(job.metadata.name)}`;
    return { kind: "skip", ...skipOf(tickMs, "CreateFailed", why) };
  }
}
