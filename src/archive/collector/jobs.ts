/** Stores each Job's logs as they end, then the Job, and then tells the operator that it may go. */
import { LRUCache } from "lru-cache";
import PQueue from "p-queue";
import { isTerminal } from "../../api/job-status.ts";
import { finishMsOf, type Job, JOBS } from "../../api/job.ts";
import { hasEnded, idOf, keyOf, type Pod, refOf } from "../../api/kubernetes.ts";
import { messageOf } from "../../api/text.ts";
import { formatTime } from "../../api/time.ts";
import { ApiError, hasStatus } from "../../kube/api-error.ts";
import type { Change } from "../../kube/cache.ts";
import type { WorkQueue } from "../../kube/work-queue.ts";
import { isSameLog } from "../store/logs.ts";
import { type Caches, jobUidOf } from "./caches.ts";
import { type ContainerRun, containerRunsOf } from "./container-runs.ts";
import type { CollectorContext } from "./context.ts";
import { doubtAboutStart, kubeletErrorIn, readLog } from "./kubelet-log.ts";
import { LogFollowers } from "./log-followers.ts";
import { LogWriter } from "./log-writer.ts";
import { namespaceUidOf } from "./namespace.ts";
import { keepsLogs, runToStore } from "./run.ts";
import { SHORT_LOG_BYTES, Spool } from "./spool.ts";

const RECHECK_MS = 5000;
/** How long after a Job's end its sidecars may still write, and its logs may still be coming in. */
const SETTLE_MS = 15_000;
/** How long a kubelet that does not answer is tried. */
const PATIENCE_MS = 300_000;
const CONCURRENT_READS = 12;

export class JobCollector {
  readonly #context: CollectorContext;
  readonly #caches: Caches;
  readonly #queue: WorkQueue;
  readonly #writer: LogWriter;
  readonly #followers: LogFollowers;
  readonly #reads = new PQueue({ concurrency: CONCURRENT_READS });
  /** By `idOf`: Jobs that were deleted before they were stored. */
  readonly #gone = new LRUCache<string, Job>({
    maxSize: 16 * 2 ** 20,
    sizeCalculation: (job) => JSON.stringify(job).length,
  });
  /** By pod: the monotonic time since which reading its logs has failed. */
  readonly #failingSinceMs = new LRUCache<string, number>({ max: 10_000 });

  constructor(context: CollectorContext, caches: Caches, queue: WorkQueue) {
    this.#context = context;
    this.#caches = caches;
    this.#queue = queue;
    this.#writer = new LogWriter(context.store.logs, context.maxLogBytes);
    this.#followers = new LogFollowers(context, this.#writer, (run) => this.#onFollowed(run));
  }

  onJob({ object, gone }: Change<Job>): void {
    if (object.status?.archiveTime) return;
    if (gone && isTerminal(object.status) && object.metadata.deletionTimestamp)
      this.#gone.set(idOf(object), object);
    else if (gone) void this.#followers.stop(object.metadata.uid);
    this.#queue.add(idOf(object));
  }

  onPod({ object }: Change<Pod>): void {
    this.#queue.add(`${object.metadata.namespace ?? ""}/${jobUidOf(object)}`);
  }

  stop(): Promise<void> {
    return this.#followers.stop();
  }

  /** A log usually ends a moment before the pod says so, and need not be followed again. */
  #onFollowed(run: ContainerRun): void {
    this.#queue.addAfter(
      `${run.namespace}/${run.uid}`,
      this.#current(run)?.running ? RECHECK_MS : 0,
    );
  }

  #current(run: ContainerRun): ContainerRun | undefined {
    const pod = this.#caches.pods.get(`${run.namespace}/${run.pod}`);
    if (!pod || jobUidOf(pod) !== run.uid) return undefined;
    return containerRunsOf(pod, run.uid).find((each) => isSameLog(each, run));
  }

  /** The key is the Job's `idOf`. */
  async reconcile(key: string): Promise<undefined> {
    const { clock, store } = this.#context;
    const { namespace, name: uid } = refOf(key);
    const job = this.#caches.jobWithUid(namespace, uid) ?? this.#gone.get(key);
    if (!job || job.status?.archiveTime) return;
    const ended = isTerminal(job.status);
    const settled = ended && clock.nowMs() >= finishMsOf(job) + SETTLE_MS;
    const pods = keepsLogs(job) ? this.#caches.podsOf(job) : [];
    const runs = pods.flatMap((pod) => containerRunsOf(pod, uid).map((run) => ({ run, pod })));
    const running = settled ? [] : runs.filter(({ run }) => run.running);
    const unfollowed = running.filter(({ run, pod }) => !this.#followers.follow(run, pod));
    // A follower's end brings the Job back.
    if (settled) void this.#followers.stop(uid);
    const isOver = (run: ContainerRun): boolean =>
      settled || (!run.running && (ended || !run.mayRestart));
    const readable = runs
      .map(({ run }) => run)
      .filter((run) => isOver(run) && !this.#followers.isFollowing(run));
    const due = ended && running.length === 0 && !this.#followers.isFollowingAnyOf(uid);
    const wanted = due || readable.length > 0;
    if (unfollowed.length > 0 || (ended && !due) || (wanted && !store.database.up))
      this.#queue.addAfter(key, RECHECK_MS);
    if (!wanted || !store.database.up) return;
    await this.#readAll(readable);
    if (due) await this.#archive(job, pods);
  }

  async #readAll(runs: readonly ContainerRun[]): Promise<void> {
    const done = runs[0]
      ? (await this.#context.store.logs.summaries(runs[0].uid)).filter(({ final }) => final)
      : [];
    const reads = runs
      .filter((run) => !done.some((log) => isSameLog(log, run)))
      .map((run) => this.#reads.add(() => this.#read(run)));
    await Promise.allSettled(reads);
    await Promise.all(reads);
  }

  /** Even a log that was followed is read once more, since a stream that breaks can look complete. */
  async #read(queued: ContainerRun): Promise<void> {
    const context = this.#context;
    const run = this.#current(queued);
    if (!run) return;
    const [spool, key] = [new Spool(context.maxLogBytes), `${run.uid}/${run.pod}`];
    try {
      const options = { follow: false, signal: context.ending };
      const problem = await readLog(context, run, options, (chunk) => spool.write(chunk)).then(
        () => kubeletErrorIn(spool),
        (error: unknown) => {
          const sinceMs = this.#failingSinceMs.get(key) ?? context.clock.monotonicMs();
          this.#failingSinceMs.set(key, sinceMs);
          const hopeless =
            hasStatus(error, 204, 400, 404) || context.clock.monotonicMs() - sinceMs > PATIENCE_MS;
          if (!hopeless || context.ending.aborted) throw error;
          return messageOf(error);
        },
      );
      if ((this.#current(run) ?? run).previous !== run.previous)
        throw new ApiError(0, `${run.pod} has restarted a container`);
      if (!problem) {
        const [followed] = await context.store.logs.summaries(run);
        // A follower that came just after a restart has stored the next run's log.
        const afresh = !followed || (run.previous && (followed.bytes ?? 0) <= SHORT_LOG_BYTES);
        const message = afresh ? await doubtAboutStart(context, run) : undefined;
        await this.#writer.write(run, spool, { final: true, message, afresh });
        return;
      }
      if (spool.bytes > kubeletErrorIn(spool).length)
        await this.#writer.write(run, spool, { final: false });
      await this.#writer.giveUp(run, `the kubelet no longer served the log (${problem})`);
    } finally {
      spool.close();
    }
  }

  /** The watch of pods can be behind that of Jobs, and would hide that a container has run. */
  async #isBehind(job: Job, seen: readonly Pod[]): Promise<boolean> {
    const [{ pods }, { namespace, uid }] = [this.#caches, job.metadata];
    const known = new Map(seen.map((pod) => [pod.metadata.name, pod]));
    const names = keepsLogs(job) ? (job.status?.tasks ?? []).map(({ name }) => name) : [];
    for (const name of names) {
      const before = known.get(name);
      if (before && hasEnded(before)) continue;
      await pods.refresh({ namespace, name });
      const now = pods.get(keyOf({ namespace, name }));
      if (now && now !== before && jobUidOf(now) === uid) return true;
    }
    return false;
  }

  async #archive(cached: Job, pods: readonly Pod[]): Promise<void> {
    const { client, clock, store, log, onStored } = this.#context;
    const [key, { uid }] = [idOf(cached), cached.metadata];
    const found = await client.get(JOBS, cached.metadata);
    const live = found?.metadata.uid === uid ? found : undefined;
    const job = live ?? (cached.metadata.deletionTimestamp ? cached : undefined);
    if (!job || job.status?.archiveTime) return;
    if (await this.#isBehind(job, pods)) {
      this.#queue.add(key);
      return;
    }
    const run = runToStore(job, await store.logs.summaries(uid), pods);
    if (await store.runs.add([run], await namespaceUidOf(client, job.metadata))) {
      const logs = keepsLogs(job) ? (run.status.logs ?? []) : [];
      const kept = logs.filter(({ bytes }) => bytes !== undefined).length;
      onStored?.("Job", 1);
      onStored?.("Log", kept);
      onStored?.("MissingLog", logs.length - kept);
    }
    await store.logs.keepUntil(uid, finishMsOf(job));
    this.#gone.delete(key);
    if (!live) return;
    const status = { ...live.status, archiveTime: formatTime(clock.nowMs()) };
    const marked = await this.#caches.jobs.settle(
      live,
      client.replaceStatus(JOBS, { ...live, status }),
    );
    if (marked && !marked.status?.archiveTime)
      log.error(
        "the Job CRD drops status.archiveTime, so Jobs wait in vain; apply the CRDs of this release",
      );
  }
}
