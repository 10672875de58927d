import { completeOwnJob } from "../../admission/job.ts";
import { withTemplateDefaults } from "../../admission/template.ts";
import type { JobConfig } from "../../api/job-config.ts";
import type { Job } from "../../api/job.ts";
import { canonicalJson, withoutNulls } from "../../api/json.ts";
import type { Draft } from "../../api/kubernetes.ts";
import {
  API_VERSION,
  BORN_STARTED_ANNOTATION,
  TEMPLATE_HASH_ANNOTATION,
  TRIGGER_ANNOTATION,
} from "../../api/names.ts";
import { DEFAULT_SETTINGS, type Settings } from "../../api/settings.ts";
import { hash64 } from "../../schedule/hash.ts";

/** It is blind to what the webhook fills in, which is no change of the user's. */
export function templateHashOf({ spec: { template } }: JobConfig): string {
  const spec = {
    ...withTemplateDefaults(template.spec, DEFAULT_SETTINGS),
    taskPendingTimeoutSeconds: undefined,
  };
  return hash64(canonicalJson(withoutNulls({ ...template, spec }))).toString(16);
}

/** Fully admitted. Under Replace it waits like one under Enqueue: a backlog is no reason to kill. */
export function triggeredJob(
  config: JobConfig,
  { name, trigger, started }: { name: string; trigger: string; started: boolean },
  settings: Settings,
): Draft<Job> {
  const { policy } = config.spec.concurrency;
  const annotations = {
    [TRIGGER_ANNOTATION]: trigger,
    [TEMPLATE_HASH_ANNOTATION]: templateHashOf(config),
    ...(started && { [BORN_STARTED_ANNOTATION]: name }),
  };
  const draft: Draft<Job> = {
    apiVersion: API_VERSION,
    kind: "Job",
    metadata: { namespace: config.metadata.namespace, name, annotations },
    spec: {
      type: "Triggered",
      configName: config.metadata.name,
      startPolicy: { concurrencyPolicy: policy === "Replace" ? "Enqueue" : policy },
    },
  };
  return completeOwnJob(draft, config, settings);
}
