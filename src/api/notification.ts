/** What there is to tell of a JobConfig. It waits in the JobConfig's status until it is delivered. */
import * as z from "zod";
import { timestamp } from "./fields.ts";

/** Each lasts until it is over, and is told once however often it repeats. */
export const PROBLEMS = ["Failed", "Overdue", "Slow", "Stopped", "Blocked", "Skipped"] as const;
export const NOTIFIER_EVENTS = [...PROBLEMS, "Recovered", "Started", "Succeeded"] as const;
export type ProblemKind = (typeof PROBLEMS)[number];
export type NotifierEvent = (typeof NOTIFIER_EVENTS)[number];

export function isProblem(event: string): event is ProblemKind {
  return (PROBLEMS as readonly string[]).includes(event);
}

/** None of it comes from a log, an option or a Secret. */
const details = z.object({
  job: z.string().optional().describe("The Job that it is about."),
  scheduledTime: timestamp.optional().describe("That Job's scheduled time, or the skipped tick."),
  reason: z.string().describe("One word for the cause."),
  message: z.string().describe("The cause, in words."),
  command: z.string().optional().describe("The command that shows the log, or says more."),
});

const pending = details.extend({
  id: z.string().describe("The same in every delivery of it."),
  event: z.enum(NOTIFIER_EVENTS).describe("What happened."),
  time: timestamp.describe("When it happened."),
  count: z.int().optional().describe("In a reminder: how often it has happened."),
  since: timestamp.optional().describe("In a reminder or Recovered: when the problem began."),
  resolves: z.array(z.enum(PROBLEMS)).optional().describe("In Recovered: what is over."),
});

const problem = details.extend({
  event: z.enum(PROBLEMS).describe("What is wrong. The other fields describe its latest case."),
  since: timestamp.describe("When it began."),
  count: z.int().describe("How often it has happened since."),
  notifiedTime: timestamp.describe("When it was last told."),
  notifiedCount: z.int().describe("The count at that time."),
  over: z.boolean().optional().describe("It is over, but Recovered waits for another problem."),
});

export const notifierRecordSchema = z.object({
  notifier: z.string().describe("The Notifier's name."),
  uid: z.string().describe("The Notifier's UID."),
  problems: z.array(problem).optional().describe("What it has been told is wrong."),
  backlog: z.array(pending).optional().describe("What it has yet to deliver, oldest first."),
  dropped: z.int().optional().describe("How many notifications it has given up."),
});

export type Details = z.infer<typeof details>;
export type Pending = z.infer<typeof pending>;
export type Problem = z.infer<typeof problem>;
export type NotifierRecord = z.infer<typeof notifierRecordSchema>;

/** What a receiver gets. */
export interface Notification extends Omit<Pending, "event"> {
  /** Test is the trial of `tenpu notify test`. Its `jobConfig` is empty. */
  readonly event: NotifierEvent | "Test" | "Heartbeat";
  readonly namespace: string;
  readonly jobConfig: string;
}
