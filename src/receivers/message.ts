/** Notifications in words, for people. All of it is plain text, which each format must keep so. */
import { isProblem, type Notification } from "../api/notification.ts";
import { plural, truncate } from "../api/text.ts";

/** These keep the longest message under Teams' 20 KB, and a part under Slack's 3,000 characters. */
const [MAX_IN_FULL, MAX_NAMES, MAX_CAUSE_LENGTH, MAX_LINE_LENGTH] = [5, 10, 600, 200];

const VERBS: Readonly<Record<Notification["event"], string>> = {
  Failed: "failed",
  Overdue: "is overdue",
  Slow: "is slow",
  Stopped: "has stopped",
  Blocked: "is blocked",
  Skipped: "skipped a run",
  Recovered: "has recovered",
  Started: "started",
  Succeeded: "succeeded",
  Test: "Test from Tenpu",
  Heartbeat: "Heartbeat from Tenpu",
};

export interface Part {
  /** Absent if the title says it. */
  readonly heading?: string;
  readonly lines: readonly string[];
  readonly command?: string;
}

export interface Message {
  readonly title: string;
  readonly parts: readonly Part[];
}

/** Without line breaks, or marks that turn the direction of text, it cannot pose as other lines. */
function oneLine(text: string, maxLength = MAX_LINE_LENGTH): string {
  return truncate(text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]+/gu, " "), maxLength);
}

export function headlineOf({ event, namespace, jobConfig, count }: Notification): string {
  if (!jobConfig) return oneLine(`${VERBS[event]} in ${namespace}`);
  return oneLine(
    `${count === undefined ? "" : "Reminder: "}${namespace}/${jobConfig} ${VERBS[event]}`,
  );
}

export function causeOf({ reason, message }: Notification, maxLength = MAX_CAUSE_LENGTH): string {
  return oneLine(message || reason, maxLength);
}

function historyOf({ count = 0, since, resolves = [] }: Notification): string | undefined {
  if (!since) return undefined;
  if (resolves.length > 0) return `Over: ${resolves.join(", ")}, which began at ${since}`;
  return count > 1 ? `${count} times since ${since}` : `Since ${since}`;
}

function inFull(notification: Notification): Part {
  const { event, reason, job, scheduledTime, command } = notification;
  const cause = causeOf(notification);
  const unlessSaid = (label: string, value: string | undefined): string | undefined =>
    value && !cause.includes(value) ? `${label}: ${value}` : undefined;
  const facts = [
    historyOf(notification),
    isProblem(event) ? unlessSaid("Reason", reason) : undefined,
    unlessSaid("Job", job),
    unlessSaid("Scheduled for", scheduledTime),
  ];
  return {
    lines: [cause, ...facts.map((fact) => oneLine(fact ?? ""))].filter(Boolean),
    command: command && oneLine(command, 2 * MAX_LINE_LENGTH),
  };
}

/** Grouping by event loses the order, so a name says what has become of it since. */
function namesIn(group: readonly Notification[], all: readonly Notification[]): string {
  const latestByName = [...new Map(group.map((each) => [each.jobConfig, each])).values()];
  const names = latestByName.slice(0, MAX_NAMES).map(({ jobConfig, event }) => {
    const last = all.findLast(
      (each) =>
        each.jobConfig === jobConfig && (isProblem(each.event) || each.event === "Recovered"),
    );
    const turned =
      last &&
      (isProblem(event) ? !isProblem(last.event) : event === "Recovered" && isProblem(last.event));
    return turned ? `${jobConfig} (then ${last.event})` : jobConfig;
  });
  const more = latestByName.length - names.length;
  return `${names.join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}

function summaryOf(all: readonly Notification[], namespace: string): Message {
  const groups = new Map<string, [Notification, ...Notification[]]>();
  for (const each of all) {
    const name = each.count === undefined ? each.event : "reminder";
    if (!groups.get(name)?.push(each)) groups.set(name, [each]);
  }
  const parts = [...groups].map(([name, group]) => ({
    heading: name === "reminder" ? plural(group.length, name) : `${group.length} ${name}`,
    lines: [namesIn(group, all), `The first: ${causeOf(group[0], MAX_LINE_LENGTH)}`].filter(
      Boolean,
    ),
  }));
  return {
    title: oneLine(`${namespace}: ${parts.map(({ heading }) => heading).join(", ")}`),
    parts: [...parts, { lines: [], command: `tenpu list jobconfigs -n ${namespace}` }],
  };
}

/** A few are told in full, and many as counts and names. They are all of one namespace. */
export function messageFor(all: readonly [Notification, ...Notification[]]): Message {
  const [first] = all;
  if (all.length === 1) return { title: headlineOf(first), parts: [inFull(first)] };
  const summary = summaryOf(all, first.namespace);
  if (all.length > MAX_IN_FULL) return summary;
  const parts = all.map((each) => ({ heading: headlineOf(each), ...inFull(each) }));
  return { title: summary.title, parts };
}

export function plainTextOf({ title, parts }: Message): string {
  const paragraphs = parts.map(({ heading, lines, command }) =>
    [heading, ...lines, command].filter(Boolean).join("\n"),
  );
  return `${[title, ...paragraphs].join("\n\n")}\n`;
}
