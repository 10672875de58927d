/** A run as a row: columns for what lists show and select by, and the rest as compressed JSON. */
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { type Run, type RunResult, RUNS } from "../../api/run.ts";
import { formatTime } from "../../api/time.ts";

export interface RunRow {
  readonly finish_time: Date;
  readonly scheduled_time: Date;
  readonly creation_time: Date;
  readonly start_time: Date | null;
  readonly uid: string;
  readonly skipped_ticks: number | null;
  readonly namespace: string;
  readonly namespace_uid: string;
  readonly name: string;
  readonly job_name: string;
  readonly job_config: string;
  readonly type: string;
  readonly result: RunResult;
  readonly reason: string;
  readonly message: string;
  readonly labels: Record<string, string>;
  readonly details?: Buffer | null;
}

export const BRIEF_COLUMNS = `finish_time, scheduled_time, creation_time, start_time, uid, skipped_ticks,
  namespace, namespace_uid, name, job_name, job_config, type, result, reason, message, labels`;

type Details = Pick<Run["metadata"], "annotations" | "ownerReferences"> &
  Pick<Run["spec"], "jobSpec"> &
  Pick<Run["status"], "jobStatus" | "logs">;

/** PostgreSQL's text cannot hold NUL. */
export const storable = (text = ""): string => text.replaceAll("\0", "\ufffd");

export function rowOf({ metadata, spec, status }: Run, namespaceUid: string): RunRow {
  const { annotations, ownerReferences } = metadata;
  const { jobStatus, logs } = status;
  const details: Details = { annotations, ownerReferences, jobSpec: spec.jobSpec, jobStatus, logs };
  return {
    finish_time: new Date(status.finishTime),
    scheduled_time: new Date(spec.scheduledTime),
    creation_time: new Date(metadata.creationTimestamp),
    start_time: status.startTime ? new Date(status.startTime) : null,
    uid: metadata.uid,
    skipped_ticks: status.skippedTicks ?? null,
    namespace: metadata.namespace ?? "",
    namespace_uid: namespaceUid,
    name: metadata.name,
    job_name: spec.jobName ?? "",
    job_config: storable(spec.jobConfig),
    type: spec.type,
    result: status.result,
    reason: storable(status.reason),
    message: storable(status.message),
    labels: metadata.labels ?? {},
    details: spec.jobSpec ? deflateRawSync(JSON.stringify(details)) : null,
  };
}

export function runOfRow(row: RunRow): Run {
  const { name, namespace, uid, labels, result, start_time: start, finish_time: finish } = row;
  const details = JSON.parse(
    row.details ? inflateRawSync(row.details).toString() : "{}",
  ) as Details;
  const { annotations, ownerReferences, jobSpec, jobStatus, logs } = details;
  const creationTimestamp = formatTime(+row.creation_time);
  return {
    apiVersion: RUNS.apiVersion,
    kind: "Run",
    // A run never changes.
    metadata: {
      name,
      namespace,
      uid,
      resourceVersion: "1",
      creationTimestamp,
      labels,
      annotations,
      ownerReferences,
    },
    spec: {
      jobConfig: row.job_config || undefined,
      jobName: row.job_name || undefined,
      type: row.type,
      scheduledTime: formatTime(+row.scheduled_time),
      jobSpec,
    },
    status: {
      result,
      reason: row.reason || undefined,
      message: row.message || undefined,
      startTime: start ? formatTime(+start) : undefined,
      finishTime: formatTime(+finish),
      durationSeconds: start ? Math.max(0, Math.round((+finish - +start) / 1000)) : undefined,
      skippedTicks: row.skipped_ticks ?? undefined,
      jobStatus,
      logs,
    },
  };
}
