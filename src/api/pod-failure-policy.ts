/** `podFailurePolicy`, in the shape of batch/v1's. */
import * as z from "zod";
import { rules } from "./fields.ts";

export const FAILURE_ACTIONS = ["FailJob", "FailIndex", "Ignore", "Count"] as const;

const onExitCodes = z.strictObject({
  containerName: z.string().min(1).max(63).optional().describe("Default: every container."),
  operator: z.enum(["In", "NotIn"]).describe("Whether the exit code must be among `values`."),
  values: z
    .array(z.int32())
    .min(1)
    .max(255)
    .describe("Exit codes. An exit code of 0 never matches."),
});

const onPodCondition = z.strictObject({
  type: z.string().min(1).describe("The condition's type, such as DisruptionTarget."),
  status: z.enum(["True", "False", "Unknown"]).optional().describe("Its status. Default: True."),
});

const rule = z
  .strictObject({
    action: z
      .enum(FAILURE_ACTIONS)
      .describe(
        "FailJob ends the Job, and FailIndex the index, with no retry. Ignore retries without using up an attempt. Count uses one up.",
      ),
    onExitCodes: onExitCodes.optional().describe("Match a container's exit code."),
    onPodConditions: z
      .array(onPodCondition)
      .max(20)
      .optional()
      .describe("Match a pod that has any of these conditions."),
  })
  .meta(
    rules({
      rule: "has(self.onExitCodes) != (has(self.onPodConditions) && size(self.onPodConditions) > 0)",
      message: "set exactly one of onExitCodes and onPodConditions",
    }),
  );

export const podFailurePolicySchema = z.strictObject({
  rules: z.array(rule).max(20).describe("The first rule that matches a failed pod applies."),
});

export type PodFailurePolicy = z.infer<typeof podFailurePolicySchema>;
export type FailureRule = z.infer<typeof rule>;
