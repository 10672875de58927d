/** What the archive adds to a run: why it failed, and what became of its logs. */
import type { Job } from "../../api/job.ts";
import type { Pod } from "../../api/kubernetes.ts";
import { LAST_APPLIED_ANNOTATION } from "../../api/names.ts";
import type { ArchivedLog, Run } from "../../api/run.ts";
import { truncate } from "../../api/text.ts";
import { failureOf } from "../../controllers/job/failure.ts";
import { describeCut } from "../log.ts";
import { runOfJob } from "../run.ts";
import type { LogSummary } from "../store/logs.ts";

const TURNED_OFF = "archiveLogs is false, so the log was not kept";
const NEVER_STARTED = "the container never started";
const POD_GONE = "the pod was gone before the archive could read the log";
const REPLACED = "the kubelet had dropped the log for those of later restarts";
const UNFINISHED =
  "the pod was gone before the archive could read the log once more; the log holds what the kubelet served until then";

export const keepsLogs = ({ spec }: Job): boolean => spec.template?.archiveLogs !== false;

function entryOf(log: LogSummary): ArchivedLog {
  const { pod, container, restartCount, bytes, cutBytes } = log;
  const notes = [describeCut(log), log.message, !log.final && UNFINISHED].filter(Boolean);
  const message = notes.length > 0 ? notes.join("; ") : undefined;
  return {
    pod,
    container,
    restartCount,
    bytes: bytes ?? undefined,
    cutBytes: cutBytes || undefined,
    message,
  };
}

/** Every log that is stored, and for every other that there should be, why it is not. */
function logsOf(job: Job, stored: readonly LogSummary[], pods: readonly Pod[]): ArchivedLog[] {
  const { initContainers = [], containers = [] } = job.spec.template?.taskTemplate.pod.spec ?? {};
  const tasks = new Map(job.status?.tasks?.map((task) => [task.name, task]));
  const present = new Set(pods.map(({ metadata }) => metadata.name));
  const byPod = new Map<string, LogSummary[]>();
  for (const log of stored) byPod.set(log.pod, [...(byPod.get(log.pod) ?? []), log]);
  // A large status leaves out attempts that a retry has replaced, and those come first.
  const names = [...[...byPod.keys()].filter((pod) => !tasks.has(pod)), ...tasks.keys()];
  return names.flatMap((pod) => {
    const logs = byPod.get(pod) ?? [];
    const declared = [...initContainers, ...containers].map(({ name }) => name);
    const started = !present.has(pod) && tasks.get(pod)?.nodeName !== undefined;
    const why = keepsLogs(job) ? (started ? POD_GONE : NEVER_STARTED) : TURNED_OFF;
    return [...new Set([...declared, ...logs.map(({ container }) => container)])].flatMap(
      (container) => {
        const own = logs.filter((log) => log.container === container);
        if (own.length === 0) return [{ pod, container, restartCount: 0, message: why }];
        return own.flatMap((log, i) => {
          const restartCount = (own[i - 1]?.restartCount ?? -1) + 1;
          const lost =
            restartCount < log.restartCount
              ? [{ pod, container, restartCount, message: REPLACED }]
              : [];
          return [...lost, entryOf(log)];
        });
      },
    );
  });
}

export function runToStore(job: Job, stored: readonly LogSummary[], pods: readonly Pod[]): Run {
  const run = runOfJob(job);
  const { metadata, spec, status } = run;
  const cause = status.result === "Succeeded" ? undefined : failureOf(job);
  const annotations = Object.entries(metadata.annotations ?? {}).filter(
    ([key]) => key !== LAST_APPLIED_ANNOTATION,
  );
  return {
    ...run,
    metadata: { ...metadata, annotations: Object.fromEntries(annotations) },
    // Nothing limits the name of an owner, but an index does.
    spec: { ...spec, jobConfig: spec.jobConfig && truncate(spec.jobConfig, 253) },
    status: {
      ...status,
      reason: cause?.reason,
      message: cause && truncate(status.message || cause.message, 300),
      logs: logsOf(job, stored, pods),
    },
  };
}
