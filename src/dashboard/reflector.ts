/** The objects of one kind, as far as the user may see them, kept current. */
import type { KubeObject, Resource } from "../api/kubernetes.ts";
import { type ApiError, hasStatus } from "../kube/api-error.ts";
import { Cache } from "../kube/cache.ts";
import { sleep } from "../kube/clock.ts";
import { follow } from "../manage/follow.ts";
import type { Session } from "../manage/session.ts";

const RETRY_MS = 3000;

export class Reflector<T extends KubeObject> extends Cache<T> {
  /** Whether it holds a whole list. Until then it fills page by page, for a quick first paint. */
  complete = false;
  /** Why the last list failed. */
  failure: ApiError | undefined;
  #onAnswer: () => void = () => undefined;
  /** Resolves at the first page or the first failure. */
  readonly answered = new Promise<void>((resolve) => (this.#onAnswer = resolve));

  /** Resolves when the session is over. A user who may list but not watch gets a list every few seconds. */
  async run(session: Session, resource: Resource<T>, namespace: string | undefined): Promise<void> {
    while (!session.signal.aborted) {
      try {
        const listed = await this.#list(session, resource, namespace);
        await follow(session, resource, { selection: { namespace }, listed }, (object, gone) =>
          gone ? this.remove(object) : this.#keep(object),
        ).catch(() => undefined);
      } catch (error) {
        this.failure = error as ApiError;
        if (hasStatus(error, 403, 404)) this.#keepOnly([]);
        this.#onAnswer();
      }
      await sleep(session.clock, RETRY_MS, session.signal);
    }
  }

  async #list(
    { client }: Session,
    resource: Resource<T>,
    namespace: string | undefined,
  ): Promise<{ items: T[]; resourceVersion: string }> {
    const listed = await client.list(resource, { namespace }, (page) => {
      this.failure = undefined;
      for (const object of page) this.#keep(object);
      this.#onAnswer();
    });
    this.#keepOnly(listed.items);
    this.complete = true;
    return listed;
  }

  #keepOnly(objects: readonly T[]): void {
    const present = new Set(objects);
    for (const held of [...this.values()]) if (!present.has(held)) this.remove(held);
  }

  #keep(object: T): void {
    object.metadata.managedFields = undefined;
    this.put(object);
  }
}
