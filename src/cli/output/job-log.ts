import PQueue from "p-queue";
import type { Task } from "../../api/job-status.ts";
import { canonicalJson } from "../../api/json.ts";
import { messageOf } from "../../api/text.ts";
import type { FoundJob } from "../../manage/find-job.ts";
import type { LogRequest } from "../../manage/logs.ts";
import type { Session } from "../../manage/session.ts";
import { printLog } from "./pod-log.ts";
import { warn } from "./terminal.ts";

/** For logs that end by themselves. Those of running pods must all be followed at once. */
const CONCURRENT_READS = 8;

/** Prints the logs of several of a Job's pods side by side. A retry's log follows its predecessor's. */
export class JobLog {
  readonly #session: Session;
  readonly #request: LogRequest;
  readonly #prefixOf: (task: Task) => string | undefined;
  readonly #reads = new PQueue({ concurrency: CONCURRENT_READS });
  readonly #pods = new Set<string>();
  readonly #lastByIndex = new Map<string, Promise<void>>();
  #complete = true;

  constructor(session: Session, request: LogRequest, prefixOf: (task: Task) => string | undefined) {
    this.#session = session;
    this.#request = request;
    this.#prefixOf = prefixOf;
  }

  /** A pod that has been added before is passed over. */
  add(found: FoundJob, tasks: readonly Task[]): void {
    for (const task of tasks.filter(({ name }) => !this.#pods.has(name))) {
      this.#pods.add(task.name);
      const index = canonicalJson(task.parallelIndex ?? {});
      const print = (): Promise<void> =>
        printLog(this.#session, found, task, { ...this.#request, prefix: this.#prefixOf(task) });
      const isLive = this.#request.follow && !task.finishTimestamp;
      const printed = Promise.resolve(this.#lastByIndex.get(index))
        .then(() => (isLive ? print() : this.#reads.add(print)))
        .catch((error: unknown) => {
          this.#complete = false;
          warn(`cannot show the log of ${task.name}: ${messageOf(error)}`);
        });
      this.#lastByIndex.set(index, printed);
    }
  }

  /** Resolves, once all have ended, to whether each could be read. */
  async ended(): Promise<boolean> {
    await Promise.all(this.#lastByIndex.values());
    return this.#complete;
  }
}
