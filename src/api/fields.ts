/** Building blocks that the schemas share. */
import * as z from "zod";
import { LIMITS } from "./limits.ts";
import { parseDay, parseRfc3339 } from "./time.ts";

export const timestamp = z
  .string()
  .refine((text) => parseRfc3339(text) !== undefined, {
    error: "must be an RFC 3339 time, such as 2030-01-31T09:00:00Z",
  })
  .meta({ format: "date-time" });

export const seconds = z.int().min(0);

export const day = z
  .string()
  .refine((text) => parseDay(text) !== undefined, {
    error: "must be a date such as 2030-12-25",
  })
  .meta({ format: "date" });

export const stringMap = z.record(z.string(), z.string());

export const templateMetadata = z
  .looseObject({
    labels: stringMap.optional().describe("Labels to set."),
    annotations: stringMap.optional().describe("Annotations to set."),
  })
  .meta({ "x-kubernetes-preserve-unknown-fields": true });

const objectName = z
  .string()
  .max(253)
  .regex(/^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/, {
    error: 'must name a Secret of this namespace: lower-case letters, digits, "-" and "."',
  });

export const secretRefs = z
  .array(
    z.strictObject({
      parameter: z.string().min(1).describe("The parameter to set."),
      name: objectName.describe("A Secret in this namespace."),
      key: z.string().min(1).describe("The key that holds the value."),
    }),
  )
  .max(LIMITS.secretRefs.max);

export const CONCURRENCY_POLICIES = ["Allow", "Forbid", "Enqueue", "Replace"] as const;
export type ConcurrencyPolicy = (typeof CONCURRENCY_POLICIES)[number];

const condition = z.object({
  type: z.string().describe("What the condition is about."),
  status: z.enum(["True", "False"]).describe("Whether it holds: True or False."),
  reason: z.string().describe("One word for the cause."),
  message: z.string().describe("The cause, in words."),
  lastTransitionTime: timestamp.describe("When `status` last changed."),
});
export type Condition = z.infer<typeof condition>;

export const conditions = z.array(condition);

export const observedGeneration = z
  .int()
  .optional()
  .describe("The `metadata.generation` that this status describes; -1 until there is one.");

/** The CRDs' default. Flux would take an object with no status at all for one that is ready. */
export const UNOBSERVED_STATUS = { observedGeneration: -1 } as const;

/** Whether an operator has written this status. */
export function isObserved<T extends { observedGeneration?: number }>(
  status: T | undefined,
): status is T {
  return status !== undefined && status.observedGeneration !== UNOBSERVED_STATUS.observedGeneration;
}

/** A CEL rule for the CRD, which the API server enforces with no webhook. */
export interface Rule {
  readonly rule: string;
  readonly message: string;
  readonly fieldPath?: string;
}

export function rules(...list: Rule[]): Record<string, unknown> {
  return { "x-kubernetes-validations": list };
}
