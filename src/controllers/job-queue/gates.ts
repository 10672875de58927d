/** Reads the state of the limits from the caches, and takes slots. */
import { concurrencyLimitOf, type JobConfig, queueLimitOf } from "../../api/job-config.ts";
import { isActive, type Job } from "../../api/job.ts";
import { hasEnded } from "../../api/kubernetes.ts";
import { GROUP_LABEL } from "../../api/names.ts";
import type { Index } from "../../kube/cache.ts";
import { type Context, groupKey, groupKeyOf, identityOf } from "../context.ts";
import { ActiveJobStore } from "./active-job-store.ts";
import { type Gate, type GroupSlots, isBackfill, isFull } from "./gate.ts";
import { groupLimitOf } from "./group.ts";

/** The group that the Job was admitted to. */
export function labelledGroupOf({ metadata }: Job): string | undefined {
  return groupKey(metadata, metadata.labels?.[GROUP_LABEL]);
}

export class Gates {
  readonly store: ActiveJobStore;
  readonly #context: Context;
  readonly #labelled: Index<Job>;

  constructor(context: Context) {
    this.#context = context;
    this.store = new ActiveJobStore(context.jobs);
    this.#labelled = context.jobs.index((job) =>
      isActive(job) ? labelledGroupOf(job) : undefined,
    );
  }

  /** Looks at each family, and at the group, once. It is good until the next `await`. */
  snapshot(): (family: string, config: JobConfig | undefined) => Gate {
    const gates = new Map<string, Gate>();
    const groups = new Map<string | undefined, GroupSlots | undefined>();
    return (family, config) => {
      const key = groupKeyOf(config);
      if (!groups.has(key)) groups.set(key, this.#group(config));
      const gate = gates.get(family) ?? this.#gate(family, config, groups.get(key));
      gates.set(family, gate);
      return gate;
    };
  }

  /** Takes a slot of the family, and so of its group, if there is one. */
  acquire(
    family: string,
    jobKey: string,
    config: JobConfig | undefined,
    limited: boolean,
  ): boolean {
    if (isFull(this.#group(config))) return false;
    return this.store.acquire(family, jobKey, limited ? concurrencyLimitOf(config) : Infinity);
  }

  #group(config: JobConfig | undefined): GroupSlots | undefined {
    const { membersOf, configOf } = this.#context;
    const [key, name] = [groupKeyOf(config), config?.spec.concurrency.group?.name];
    if (key === undefined || name === undefined) return undefined;
    const members = membersOf(key);
    // The Jobs of a member that has been deleted hold their slots until their pods have ended.
    const orphans = this.#labelled(key).filter((job) => !configOf(job)).length;
    const taken = members.reduce(
      (sum, member) => sum + this.store.count(identityOf(member)),
      orphans,
    );
    return { name, taken, limit: groupLimitOf(members) };
  }

  #gate(family: string, config: JobConfig | undefined, group: GroupSlots | undefined): Gate {
    const [taken, limit, active] = [
      this.store.count(family),
      concurrencyLimitOf(config),
      this.store.activeIn(family),
    ];
    const live = active.filter((job) => !isBackfill(job));
    const starting = this.store
      .reservedIn(family)
      .flatMap((key) => this.#context.jobs.get(key) ?? []);
    const backfilling = active.length - live.length + starting.filter(isBackfill).length;
    const lagsBehindPods = (job: Job): boolean => {
      const [pods, tasks] = [this.#context.podsOf(job), job.status?.tasks ?? []];
      if (!pods.every(hasEnded)) return false;
      return pods.length > tasks.length || tasks.some((task) => task.finishTimestamp === undefined);
    };
    return {
      taken,
      limit,
      live,
      backfilling,
      group,
      freeingUp: taken - backfilling === limit && live.some(lagsBehindPods),
      maxQueued: queueLimitOf(config, this.#context.settings()),
      maxWaitSeconds: config?.spec.concurrency.maxWaitSeconds,
      ownQueueLimit: config?.spec.concurrency.maxQueued !== undefined,
    };
  }
}
