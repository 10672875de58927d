/** What `tenpu local` prints as things happen. */
import { StringDecoder } from "node:string_decoder";
import { type Logger, pino } from "pino";
import { JOB_CONFIGS, type JobConfig } from "../../../api/job-config.ts";
import { type Job, JOBS } from "../../../api/job.ts";
import { keyOf, type ObjectRef, type Pod } from "../../../api/kubernetes.ts";
import { type Notifier, NOTIFIERS } from "../../../api/notifier.ts";
import type { Revision } from "../../../local/api/store.ts";
import type { ContainerLog } from "../../../local/node/container-log.ts";
import { afterInWords } from "../../../manage/chain/links.ts";
import { describeJob } from "../../../manage/job-watch.ts";
import { isCurrent, whyNotReady } from "../../../manage/readiness.ts";
import { lastDrawing, withoutOldDrawings } from "../../../manage/progress-bars.ts";
import { say } from "../../output/terminal.ts";

/** Output without line breaks is printed in pieces of this size. */
const MAX_LINE_LENGTH = 16_384;

export function note(text: string): void {
  say(`${new Date().toTimeString().slice(0, 8)}  ${text}`);
}

export function nameOf(metadata: ObjectRef): string {
  return metadata.namespace === "default" ? metadata.name : keyOf(metadata);
}

function describeJobConfig(config: JobConfig): string | undefined {
  const { spec, status } = config;
  const ready = status?.conditions?.[0];
  if (!ready) return undefined;
  if (ready.message) return ready.message;
  const { triggers = [], created = 0 } = status.scale ?? {};
  const values = triggers.map(
    ({ name, value, error }) => `${name} ${error ? `fails: ${error}` : `reads ${value ?? 0}`}`,
  );
  if (spec.scale)
    return [
      values.join("; ") || "is polling",
      ...(created > 0 ? [`starting ${created}`] : []),
    ].join("; ");
  if (status.nextScheduled) return "is scheduled";
  if (spec.after) return `runs ${afterInWords(config) ?? ""}`;
  return spec.schedule ? "is disabled" : "has no schedule; start it with a Job";
}

function describeNotifier(notifier: Notifier): string | undefined {
  if (!isCurrent(notifier)) return undefined;
  const { lastDeliveryTime } = notifier.status ?? {};
  const fault = whyNotReady(notifier);
  if (fault !== undefined) return `is not Ready: ${fault}`;
  return lastDeliveryTime ? `delivered at ${lastDeliveryTime}` : "is Ready";
}

export function printRevision({ plural, type, object, before }: Revision): void {
  if (![JOBS, JOB_CONFIGS, NOTIFIERS].some((resource) => resource.plural === plural)) return;
  const describe = (each: unknown): string | undefined => {
    if (plural === NOTIFIERS.plural) return describeNotifier(each as Notifier);
    return plural === JOBS.plural ? describeJob(each as Job) : describeJobConfig(each as JobConfig);
  };
  const text = type === "DELETED" ? "deleted" : describe(object);
  if (text === undefined || (before && text === describe(before))) return;
  const next =
    text === "is scheduled"
      ? `; next run at ${(object as JobConfig).status?.nextScheduled ?? ""}`
      : "";
  note(`${object.kind} ${nameOf(object.metadata)} ${text}${next}`);
}

export function printLog({ metadata, spec }: Pod, container: string, log: ContainerLog): void {
  const alone = spec.containers.length === 1 && !spec.initContainers?.length;
  const print = (line: string): void =>
    note(`  ${nameOf(metadata)}${alone ? "" : ` ${container}`} | ${lastDrawing(line)}`);
  let partial = "";
  const flush = (): void => {
    if (partial !== "") print(partial);
    partial = "";
  };
  const decoder = new StringDecoder();
  log.stream(true)((bytes) => {
    const lines = (partial + decoder.write(bytes)).split("\n");
    partial = withoutOldDrawings(lines.pop() ?? "");
    lines.forEach(print);
    if (partial.length > MAX_LINE_LENGTH) flush();
  }, flush);
}

/** The operator's warnings, in words. Those about a Job or a Notifier repeat what its status line says. */
export function consoleLogger(): Logger {
  const write = (line: string): void => {
    const { msg, kind, name, reason } = JSON.parse(line) as Record<string, string | undefined>;
    if ((kind !== "Job" && kind !== "Notifier") || reason === "AdmissionWarning")
      note([kind, name, msg].filter(Boolean).join(" "));
  };
  return pino({ level: "warn" }, { write });
}
