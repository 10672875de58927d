import { withTemplateDefaults } from "../../admission/template.ts";
import type { JobConfig } from "../../api/job-config.ts";
import { canonicalJson, withoutNulls } from "../../api/json.ts";
import { TEMPLATE_HASH_ANNOTATION, TRIGGER_ANNOTATION } from "../../api/names.ts";
import { DEFAULT_SETTINGS } from "../../api/settings.ts";
import { hash64 } from "../../schedule/hash.ts";
import type { JobRequest } from "../launcher/request.ts";

/** It is blind to what the webhook fills in, which is no change of the user's. */
export function templateHashOf({ spec: { template } }: JobConfig): string {
  const spec = {
    ...withTemplateDefaults(template.spec, DEFAULT_SETTINGS),
    taskPendingTimeoutSeconds: undefined,
  };
  return hash64(canonicalJson(withoutNulls({ ...template, spec }))).toString(16);
}

/** Under Replace it waits like one under Enqueue: a backlog is no reason to kill. */
export function requestForBacklog(
  config: JobConfig,
  trigger: string,
  random: () => number,
): JobRequest {
  const { policy } = config.spec.concurrency;
  const digits = (count: number): string => Math.floor(random() * 36 ** count).toString(36);
  return {
    config,
    origin: "Triggered",
    // One character and nine more fit where a tick has its ten digits.
    name: `${config.metadata.name}.t${digits(5)}${digits(4)}`,
    annotations: {
      [TRIGGER_ANNOTATION]: trigger,
      [TEMPLATE_HASH_ANNOTATION]: templateHashOf(config),
    },
    concurrencyPolicy: policy === "Replace" ? "Enqueue" : policy,
  };
}
