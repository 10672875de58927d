import { type IndexStatus, isTerminal, type Task, type TaskStatus } from "../../api/job-status.ts";
import { defaultContainer, type Job, JOBS, stopOf } from "../../api/job.ts";
import { keyOf } from "../../api/kubernetes.ts";
import { timeMs } from "../../api/time.ts";
import { hasLogs, indexText } from "../../manage/task-choice.ts";
import { explain } from "../../manage/why.ts";
import type { ClusterCache } from "../cluster-cache.ts";
import type { Content } from "../feed.ts";
import type { Attempt, JobView, Ref, State } from "../protocol.ts";
import type { Scope } from "../scope.ts";
import { absence, manifestOf } from "./object.ts";
import { runOf } from "./runs.ts";

/** Each costs a request every few seconds. */
const PODS_WITH_EVENTS = 3;

const TONES: Partial<Record<string, State["tone"]>> = {
  Succeeded: "succeeded",
  Failed: "failed",
  Killed: "killed",
  Running: "running",
  NotCreated: "queued",
  Terminated: "failed",
  DeletedFinalStateUnknown: "failed",
};

function stateOf({ state, result }: TaskStatus | IndexStatus): State {
  const label = result ?? state;
  return { tone: TONES[label] ?? "waiting", label };
}

function attemptOf(task: Task, parallel: boolean): Attempt {
  const { status, finishTimestamp, containerStates } = task;
  return {
    pod: task.name,
    index: parallel ? indexText(task.parallelIndex) : undefined,
    number: task.retryIndex + 1,
    state: {
      ...stateOf(status),
      detail: [status.reason, status.message].filter(Boolean).join(": "),
    },
    node: task.nodeName,
    startMs: timeMs(task.runningTimestamp),
    endMs: timeMs(finishTimestamp),
    exitCodes: finishTimestamp ? containerStates.map(({ exitCode }) => exitCode) : [],
    hasLog: hasLogs(task),
  };
}

function containersOf(job: Job): string[] {
  const { containers = [], initContainers = [] } = job.spec.template?.taskTemplate.pod.spec ?? {};
  const [names, first] = [
    [...containers, ...initContainers].map(({ name }) => name),
    defaultContainer(job),
  ];
  return names.sort((a, b) => Number(b === first) - Number(a === first));
}

export function jobView(
  { probe, events, session: { choice } }: ClusterCache,
  scope: Scope,
  ref: Ref,
): Content<JobView> {
  const job = scope.jobs.get(keyOf(ref));
  if (!job) return absence(scope.jobs, JOBS, ref);
  const {
    metadata: { uid },
    spec,
    status = {},
  } = job;
  const [config, { nowMs }, { tasks = [], parallelStatus }] = [scope.configOf(job), probe, status];
  const pods = tasks.slice(-PODS_WITH_EVENTS).map(({ name }) => ({ ...ref, kind: "Pod", name }));
  return {
    view: {
      ...runOf(job, config),
      uid,
      config: config?.metadata.name,
      killable: !isTerminal(status) && !stopOf(job, nowMs),
      options: Object.entries(spec.substitutions ?? {})
        .filter(([name]) => name.startsWith("option."))
        .map(([name, value]) => [name.slice("option.".length), value]),
      why: explain(job, { ...scope.objectsIn(ref.namespace), nowMs, choice }, probe.leaderless),
      indexes: (parallelStatus?.indexes ?? []).map((each) => ({
        index: indexText(each.index),
        state: stateOf(each),
      })),
      tasks: tasks.map((task) => attemptOf(task, parallelStatus !== undefined)),
      // Until it has made a pod, the template may be anything.
      containers: tasks.length > 0 ? containersOf(job) : [],
      events: events.of([{ ...ref, kind: "Job", uid }, ...pods]),
      manifest: manifestOf(job),
    },
  };
}
