import { z } from "zod";
import {
  CONCURRENCY_POLICIES,
  conditions,
  observedGeneration,
  rules,
  templateMetadata,
  timestamp,
} from "./fields.ts";
import { jobPhase, jobResult } from "./job-status.ts";
import { jobTemplateSchema } from "./job-template.ts";
import type { KubeObject, Resource } from "./kubernetes.ts";
import { LIMITS } from "./limits.ts";
import { API_VERSION } from "./names.ts";
import { optionSchema } from "./option.ts";

const expression = z.string().max(LIMITS.expressionLength.max);

const schedule = z.strictObject({
  cron: z
    .strictObject({
      expression: expression
        .optional()
        .describe("A cron expression of five fields, six (with a year) or seven (seconds first)."),
      expressions: z
        .array(expression)
        .max(LIMITS.expressions.max)
        .optional()
        .describe("Several expressions. Those that coincide fire once."),
      timezone: z
        .string()
        .max(64)
        .optional()
        .describe(
          "A tz database name such as `Europe/Berlin`, or an offset such as `UTC+05:30`. Default: the `defaultTimezone` setting.",
        ),
    })
    .meta({
      description: "When to start Jobs.",
      ...rules({
        rule: "(has(self.expression) && self.expression != '') != (has(self.expressions) && size(self.expressions) > 0)",
        message: "set exactly one of expression and expressions",
      }),
    }),
  disabled: z.boolean().optional().describe("Stop scheduling. The time spent so is not caught up."),
  constraints: z
    .strictObject({
      notBefore: timestamp.optional().describe("No tick before this time."),
      notAfter: timestamp.optional().describe("No tick after this time."),
    })
    .optional()
    .describe("The span of time in which the schedule applies, both ends included."),
  lastUpdated: timestamp
    .optional()
    .describe("When the schedule last changed; set by the webhook. No earlier tick is caught up."),
});

export const jobConfigSpecSchema = z.strictObject({
  concurrency: z
    .strictObject({
      policy: z
        .enum(CONCURRENCY_POLICIES)
        .describe("At the limit, Forbid skips a new run and Enqueue holds it. Allow has no limit."),
      maxConcurrency: z
        .int()
        .min(1)
        .optional()
        .describe("How many Jobs may be active at once. Not with Allow. Default: 1."),
    })
    .meta({
      description: "Whether Jobs of this JobConfig may overlap.",
      ...rules({
        rule: "self.policy != 'Allow' || !has(self.maxConcurrency)",
        message: "has no effect under Allow; remove it, or use Forbid or Enqueue",
        fieldPath: ".maxConcurrency",
      }),
    }),
  schedule: schedule.optional().describe("Start Jobs by the clock."),
  option: z
    .strictObject({
      options: z
        .array(optionSchema)
        .max(LIMITS.options.max)
        .optional()
        .describe("The options. A scheduled Job takes their defaults."),
    })
    .optional()
    .describe("Typed inputs that a Job can be given."),
  template: z
    .strictObject({
      metadata: templateMetadata.optional().describe("Labels and annotations for each Job."),
      spec: jobTemplateSchema.describe("What each Job runs."),
    })
    .describe("The template for new Jobs. Editing it leaves existing Jobs alone."),
});

export const SKIP_REASONS = [
  "ConcurrencyForbidden",
  "QueueFull",
  "Missed",
  "ScheduleChanged",
  "InvalidSpec",
  "CreateFailed",
] as const;
export type SkipReason = (typeof SKIP_REASONS)[number];

const jobName = z.string().describe("The Job's name.");

const jobReferences = z.array(
  z.object({
    uid: z.string().describe("The Job's UID."),
    name: jobName,
    creationTimestamp: timestamp.describe("When it was created."),
    phase: jobPhase.describe("Its phase."),
    startTime: timestamp.optional().describe("When it started."),
  }),
);

const finishedJob = z.object({
  name: jobName,
  time: timestamp.describe("When it ended."),
  result: jobResult.describe("How it ended."),
  message: z.string().optional().describe("The cause, in words."),
});

export const jobConfigStatusSchema = z.object({
  observedGeneration,
  state: z
    .enum(["Ready", "ReadyEnabled", "ReadyDisabled", "JobQueued", "Executing"])
    .optional()
    .describe("A summary in one word."),
  conditions: conditions
    .optional()
    .describe("`Ready`, which is False while the JobConfig cannot start Jobs, and says why."),
  active: z.int().optional().describe("How many Jobs have started and not ended."),
  activeJobs: jobReferences.optional().describe("The oldest 100 of them."),
  queued: z.int().optional().describe("How many Jobs wait to start."),
  queuedJobs: jobReferences.optional().describe("The oldest 100 of them."),
  nextScheduled: timestamp.optional().describe("The next tick."),
  lastScheduled: timestamp.optional().describe("The latest tick that created a Job."),
  lastExecuted: timestamp.optional().describe("The latest start of a Job."),
  lastResult: jobResult.optional().describe("The result of the Job that ended last."),
  lastSuccess: finishedJob.optional().describe("The latest Job that succeeded."),
  lastFailure: finishedJob.optional().describe("The latest Job that ended in any other way."),
  lastSkipped: z
    .object({
      time: timestamp.describe("The tick."),
      reason: z.enum(SKIP_REASONS).describe("One word for the cause."),
      message: z.string().describe("The cause, in words."),
    })
    .optional()
    .describe("The latest tick that created no Job."),
  skippedTicks: z
    .record(z.string(), z.int())
    .optional()
    .describe("How many ticks were ever skipped, by reason."),
  observedSchedule: schedule
    .optional()
    .describe("The schedule in force, kept to recognise an edit made while no operator ran."),
  scheduledSince: timestamp.optional().describe("When `observedSchedule` came into force."),
});

export type Schedule = z.infer<typeof schedule>;
export type JobConfigSpec = z.infer<typeof jobConfigSpecSchema>;
export type JobConfigStatus = z.infer<typeof jobConfigStatusSchema>;
export type JobReference = z.infer<typeof jobReferences>[number];
export type FinishedJob = z.infer<typeof finishedJob>;

export interface JobConfig extends KubeObject {
  kind: "JobConfig";
  spec: JobConfigSpec;
  status?: JobConfigStatus;
}

export const JOB_CONFIGS: Resource<JobConfig> = {
  apiVersion: API_VERSION,
  kind: "JobConfig",
  plural: "jobconfigs",
};

/** How many Jobs may be active before one under Forbid or Enqueue has to give way. */
export function concurrencyLimitOf(config: JobConfig | undefined): number {
  return config?.spec.concurrency.maxConcurrency ?? 1;
}
