/** The archive beside another case: a local process, a real PostgreSQL, and logs through the API server. */
import { join } from "node:path";
import { openPool } from "../../packages/worker/src/database.ts";
import type { JobConfig } from "../../src/api/job-config.ts";
import { type Job, JOBS } from "../../src/api/job.ts";
import type { Draft } from "../../src/api/kubernetes.ts";
import { close } from "../../src/kube/http-server.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";
import { imageNode, LIMIT_MIB } from "../cluster/image-node.ts";
import { counted } from "../cluster/counters.ts";
import { startPostgres } from "../servers/postgresql.ts";
import { FLOOD, NODE, startLogServer } from "./log-server.ts";
import { benchConfig } from "./objects.ts";
import { usageOf } from "./observer.ts";

/** For Helm. The chart's own archive pods find no node, and never run. */
export const ARCHIVE_VALUES = [
  "archive.enabled=true",
  "archive.replicas=0",
  "archive.database.secretName=none",
];

export interface Archived {
  readonly peakMiB: number;
  readonly cpuMsPerJob: number;
  /** With indexes. The logs are those of about 2 kB. */
  readonly bytesPerRun: number;
  readonly bytesPerLog: number;
}

/** Only a pod on a node has a log. */
export function onNode(config: Draft<JobConfig>): Draft<JobConfig> {
  const copy = structuredClone(config);
  Object.assign(copy.spec.template.spec.taskTemplate.pod.spec, { nodeName: NODE });
  return copy;
}

export function startFlood({ client }: ControlPlane): Promise<Job> {
  const { metadata, spec } = onNode(benchConfig(FLOOD, {}));
  return client.create(JOBS, {
    apiVersion: JOBS.apiVersion,
    kind: "Job",
    metadata,
    spec: { template: spec.template.spec },
  });
}

/** Rejects unless every Job that `work` made has been archived once, with its log. */
export async function besideArchive<T>(
  plane: ControlPlane,
  work: () => Promise<T>,
): Promise<[T, Archived]> {
  const [{ server, url }, logs] = await Promise.all([startPostgres(), startLogServer(plane)]);
  const pool = openPool(url, 1);
  try {
    const main = join(import.meta.dirname, "../../dist/cli/main.js");
    const archive = plane.spawn("archive", [
      ...(await imageNode(LIMIT_MIB.archive)),
      main,
      "archive",
      `--database=${url}`,
      `--kubeconfig=${plane.kubeconfig}`,
    ]);
    const result = await work();
    const jobs = await counted(
      plane,
      "apiserver_request_total",
      ({ verb, resource, code }) => verb === "POST" && resource === "jobs" && code === "201",
    );
    const sizeOf = (table: string): string =>
      `(SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree('${table}'))`;
    const { rows } = await pool.query(`SELECT (SELECT count(*) FROM archive_runs) AS runs,
      (SELECT count(*) FROM archive_logs WHERE final AND bytes > 1000) AS logs, ${sizeOf("archive_runs")} AS run_bytes,
      ${sizeOf("archive_logs")} - (SELECT coalesce(sum(length(data)) * 1.04, 0) FROM archive_logs WHERE cut_bytes > 0) AS log_bytes`);
    const [runs, kept, runBytes = NaN, logBytes = NaN] = Object.values(rows[0] as object).map(
      Number,
    );
    if (runs !== jobs || kept !== jobs)
      throw new Error(`of ${jobs} Jobs, the archive has ${runs ?? 0} runs and ${kept ?? 0} logs`);
    const { peakMiB, cpuSeconds } = usageOf(archive);
    return [
      result,
      {
        peakMiB,
        cpuMsPerJob: (cpuSeconds * 1000) / jobs,
        bytesPerRun: runBytes / jobs,
        bytesPerLog: logBytes / jobs,
      },
    ];
  } finally {
    pool.close();
    await Promise.all([server.stop(), close(logs)]);
  }
}
