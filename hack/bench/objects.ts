import type { JobConfig, JobConfigSpec } from "../../src/api/job-config.ts";
import type { Draft, KubeObject } from "../../src/api/kubernetes.ts";
import { API_VERSION } from "../../src/api/names.ts";

const containers = [{ name: "main", image: "localhost/none:1", command: ["true"] }];

export function benchConfig(name: string, spec: Partial<JobConfigSpec>): Draft<JobConfig> {
  return {
    apiVersion: API_VERSION,
    kind: "JobConfig",
    metadata: { namespace: "default", name },
    spec: {
      concurrency: { policy: "Forbid" },
      template: { spec: { taskTemplate: { pod: { spec: { containers } } } } },
      ...spec,
    },
  };
}

export function configDueAt(tickMs: number, name: string): Draft<JobConfig> {
  const tick = new Date(tickMs);
  const expression = `${tick.getUTCSeconds()} ${tick.getUTCMinutes()} * * * * *`;
  return benchConfig(name, { schedule: { cron: { expression } } });
}

export function cronJobDueAt(tickMs: number, name: string): Draft<KubeObject & { spec: object }> {
  return {
    apiVersion: "batch/v1",
    kind: "CronJob",
    metadata: { namespace: "default", name },
    spec: {
      schedule: `${new Date(tickMs).getUTCMinutes()} * * * *`,
      timeZone: "Etc/UTC",
      concurrencyPolicy: "Forbid",
      jobTemplate: { spec: { template: { spec: { restartPolicy: "Never", containers } } } },
    },
  };
}
