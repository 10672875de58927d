import * as z from "zod";
import { conditions, observedGeneration, secretRefs, stringMap, timestamp } from "./fields.ts";
import type { KubeObject, Resource } from "./kubernetes.ts";
import { labelSelectorSchema } from "./label-selector.ts";
import { NOTIFIER_EVENTS, type NotifierEvent } from "./notification.ts";

/** Each has a file of its name in src/receivers. */
export const NOTIFIER_TYPES = [
  "webhook",
  "slack",
  "teams",
  "pagerduty",
  "alertmanager",
  "email",
  "ping",
] as const;
export type NotifierType = (typeof NOTIFIER_TYPES)[number];

export const DEFAULT_REPEAT_SECONDS = 14_400;

export const notifierSpecSchema = z.strictObject({
  selector: labelSelectorSchema
    .optional()
    .describe("The JobConfigs of this namespace that it reports on. Default: all of them."),
  events: z
    .array(z.enum(NOTIFIER_EVENTS))
    .min(1)
    .max(NOTIFIER_EVENTS.length)
    .optional()
    .describe(
      "What it reports. Default: Failed, Recovered, Overdue, Slow, Stopped and Blocked; for `ping`, Started, Succeeded and Failed.",
    ),
  type: z.enum(NOTIFIER_TYPES).describe("The kind of receiver."),
  url: z
    .string()
    .max(2048)
    .optional()
    .describe("The receiver's address. Give one that holds a credential by `secretRefs` instead."),
  metadata: stringMap.optional().describe("The other parameters of its type. Every value is text."),
  secretRefs: secretRefs.optional().describe("Parameters that come from Secrets, `url` included."),
  repeatIntervalSeconds: z
    .int()
    .min(0)
    .optional()
    .describe("Remind of a problem that goes on at most this often; 0 never does. Default: 14400."),
  heartbeatSeconds: z
    .int()
    .min(15)
    .max(86_400)
    .optional()
    .describe("For `ping`: ping this often while Tenpu schedules, and by default for no Job."),
});

export const notifierStatusSchema = z.object({
  observedGeneration,
  conditions: conditions
    .optional()
    .describe(
      "`Ready`, which is False if the spec is wrong or the last delivery failed, and says why; also `Stalled` while only a person can mend that.",
    ),
  lastDeliveryTime: timestamp.optional().describe("When the receiver last accepted a message."),
  backlog: z.int().optional().describe("How many notifications wait to be delivered."),
  dropped: z
    .int()
    .optional()
    .describe("How many were given up, since the backlog was full or the receiver refused them."),
  error: z.string().optional().describe("Why the last delivery failed."),
  test: z
    .object({
      request: z.string().describe("The `tenpu.dev/test` annotation that asked for it."),
      delivered: z.boolean().describe("Whether the receiver accepted it."),
      answer: z.string().describe("What the receiver said, or what went wrong."),
    })
    .optional()
    .describe("The last trial message."),
});

export type NotifierSpec = z.infer<typeof notifierSpecSchema>;
export type NotifierStatus = z.infer<typeof notifierStatusSchema>;

export interface Notifier extends KubeObject {
  kind: "Notifier";
  spec: NotifierSpec;
  status?: NotifierStatus;
}

export const NOTIFIERS: Resource<Notifier> = {
  apiVersion: "tenpu.dev/v1alpha1",
  kind: "Notifier",
  plural: "notifiers",
};

/** An incident that was opened is always resolved. */
export function eventsOf({
  type,
  events,
  heartbeatSeconds,
}: NotifierSpec): readonly NotifierEvent[] {
  if (type === "ping")
    return events ?? (heartbeatSeconds ? [] : ["Started", "Succeeded", "Failed"]);
  if (!events) return ["Failed", "Recovered", "Overdue", "Slow", "Stopped", "Blocked"];
  return type === "pagerduty" || type === "alertmanager" ? [...events, "Recovered"] : events;
}
