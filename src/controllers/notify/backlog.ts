/** What one Notifier has to deliver, over all JobConfigs. It holds only what their status has stored. */
import type { ObjectMeta } from "../../api/kubernetes.ts";
import type { Notification, NotifierRecord, Pending } from "../../api/notification.ts";
import { detailsOf } from "./plan.ts";

type Result = "delivered" | "dropped";

interface Entry {
  readonly namespace: string;
  readonly jobConfig: string;
  record: NotifierRecord;
  /** By ID, until the stored backlog no longer has them. */
  readonly finished: Map<string, Result>;
  /** The JobConfig has been deleted, so this is all that is left of its record. */
  gone: boolean;
}

export interface Item {
  readonly configUid: string;
  readonly notification: Notification;
}

function waitingIn({ record, finished }: Entry): Pending[] {
  return record.backlog?.filter(({ id }) => !finished.has(id)) ?? [];
}

export class Backlog {
  /** By the JobConfig's UID. */
  readonly #entries = new Map<string, Entry>();
  /** Those that have something waiting, in the order in which they are served. */
  readonly #turns = new Set<string>();

  get isEmpty(): boolean {
    return this.#turns.size === 0;
  }

  get totals(): { waiting: number; dropped: number } {
    const totals = { waiting: 0, dropped: 0 };
    for (const entry of this.#entries.values()) {
      totals.waiting += waitingIn(entry).length;
      totals.dropped += entry.record.dropped ?? 0;
    }
    return totals;
  }

  finishedOf(configUid: string): ReadonlyMap<string, Result> | undefined {
    return this.#entries.get(configUid)?.finished;
  }

  set(
    { uid, name, namespace = "" }: ObjectMeta,
    record: NotifierRecord | undefined,
    gone: boolean,
  ): void {
    const finished = this.#entries.get(uid)?.finished ?? new Map<string, Result>();
    for (const id of finished.keys())
      if (!record?.backlog?.some((each) => each.id === id)) finished.delete(id);
    if (record) this.#entries.set(uid, { namespace, jobConfig: name, record, finished, gone });
    else this.#entries.delete(uid);
    this.#review(uid);
  }

  /** The oldest of each of up to `configs` JobConfigs, or with `whole` all that they have. */
  next(configs: number, whole: boolean): Item[] {
    const items: Item[] = [];
    let left = configs;
    for (const configUid of this.#turns) {
      const entry = this.#entries.get(configUid);
      if (!entry || left-- <= 0) break;
      const { namespace, jobConfig } = entry;
      for (const pending of waitingIn(entry).slice(0, whole ? undefined : 1))
        items.push({ configUid, notification: { ...pending, namespace, jobConfig } });
    }
    return items;
  }

  /** Their JobConfigs go to the back even without a result, so that one message cannot hold up the rest. */
  finish(items: readonly Item[], result: Result | undefined): void {
    for (const { configUid, notification } of items) {
      if (result) this.#entries.get(configUid)?.finished.set(notification.id, result);
      this.#turns.delete(configUid);
      this.#review(configUid);
    }
  }

  /** The problems that have been told and still hold. */
  firing(): Notification[] {
    return [...this.#entries].flatMap(([uid, { namespace, jobConfig, record }]) =>
      (this.#turns.has(uid) ? [] : (record.problems ?? []))
        .filter(({ over }) => !over)
        .map(({ event, since, ...problem }) => {
          const id = `${uid}-${event}`;
          return { ...detailsOf(problem), id, event, since, time: since, namespace, jobConfig };
        }),
    );
  }

  #review(uid: string): void {
    const entry = this.#entries.get(uid);
    if (entry && waitingIn(entry).length > 0) this.#turns.add(uid);
    else {
      this.#turns.delete(uid);
      if (entry?.gone) this.#entries.delete(uid);
    }
  }
}
