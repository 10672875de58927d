/** Alerts to Alertmanager's API v2, which tells them apart by their labels. */
import { setMaxListeners } from "node:events";
import { isProblem, type Notification } from "../api/notification.ts";
import { sleep } from "../kube/clock.ts";
import { describeFailure } from "../outbound/redaction.ts";
import { parseList, parsePairs } from "../triggers/values.ts";
import type { Answer } from "./delivery.ts";
import { causeOf, headlineOf } from "./message.ts";
import { post } from "./post.ts";
import type { Attempt, Receiver } from "./receiver.ts";

/** A problem is sent again every minute. This outlasts a fail-over or a short outage. */
const PROBLEM_MS = 900_000;
/** Any other event fires for just long enough to outlast the usual `group_wait`. */
const EVENT_MS = 120_000;
/** An end that is still to come by Alertmanager's clock would not replace a later one. */
const CLOCK_SKEW_MS = 5000;
/** How long the other replicas get once one has accepted the alerts. */
const OTHER_REPLICAS_MS = 1000;

function alertsOf(notification: Notification, { parameters, nowMs }: Attempt): object[] {
  const { event, namespace, jobConfig, time, since = time, resolves = [] } = notification;
  const { reason, job, scheduledTime, command, count } = notification;
  const endMs =
    event === "Recovered"
      ? Math.min(Date.parse(time), nowMs - CLOCK_SKEW_MS)
      : nowMs + (isProblem(event) ? PROBLEM_MS : EVENT_MS);
  return (event === "Recovered" ? resolves : [event]).map((name) => ({
    labels: {
      severity: isProblem(name) ? "warning" : "info",
      ...Object.fromEntries(parsePairs(parameters.text("labels")) ?? []),
      alertname: `Tenpu${name}`,
      namespace,
      jobconfig: jobConfig || undefined,
    },
    annotations: {
      summary: headlineOf({ ...notification, count: undefined }),
      description: causeOf(notification),
      ...{ reason, job, scheduled_time: scheduledTime, command, count: count?.toString() },
    },
    startsAt: new Date(Math.min(Date.parse(since), nowMs, endMs)).toISOString(),
    endsAt: new Date(endMs).toISOString(),
  }));
}

async function postTo(address: string, body: string, attempt: Attempt): Promise<Answer> {
  const url = new URL(address);
  url.pathname = url.pathname.replace(/(\/api\/v2\/alerts)?\/?$/, "/api/v2/alerts");
  try {
    return await post(attempt, { url, body });
  } catch (error) {
    return { kind: "retry", message: describeFailure(error, attempt.parameters) };
  }
}

/** Replicas do not share alerts, so each is sent them. One that accepts them is enough. */
export const send: Receiver = async (attempt) => {
  const body = JSON.stringify(attempt.notifications.flatMap((each) => alertsOf(each, attempt)));
  const enough = new AbortController();
  const signal = AbortSignal.any([attempt.signal, enough.signal]);
  setMaxListeners(0, signal);
  const addresses = parseList(attempt.parameters.text("url"));
  const answers: Answer[] = [];
  await new Promise<void>((resolve) => {
    const record = (answer: Answer): void => {
      if (answers.push(answer) === addresses.length) resolve();
      else if (answer.kind === "delivered")
        void sleep(attempt.clock, OTHER_REPLICAS_MS, signal).then(resolve);
    };
    for (const address of addresses)
      void postTo(address, body, { ...attempt, signal }).then(record);
  });
  enough.abort();
  const accepted = answers.filter(({ kind }) => kind === "delivered").length;
  if (accepted > 0 && addresses.length > 1)
    return {
      kind: "delivered",
      message: `${accepted} of ${addresses.length} replicas accepted it`,
    };
  attempt.signal.throwIfAborted();
  return answers.reduce((chosen, answer) => (answer.kind === "retry" ? answer : chosen));
};
