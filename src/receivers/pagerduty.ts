/** PagerDuty's Events API v2, with one incident for each JobConfig. */
import { isProblem } from "../api/notification.ts";
import { causeOf, headlineOf } from "./message.ts";
import { post } from "./post.ts";
import type { Receiver } from "./receiver.ts";

export const send: Receiver = (attempt) => {
  const { notifier, parameters } = attempt;
  const [notification] = attempt.notifications;
  const { event, namespace, jobConfig, time } = notification;
  const routing_key = parameters.text("routingKey");
  // The UID keeps a JobConfig of the same name in another cluster from resolving this incident.
  const dedup_key = `tenpu/${notifier.metadata.uid}/${jobConfig}`;
  const payload = {
    summary: `${headlineOf(notification)}: ${causeOf(notification)}`,
    source: `${namespace}/${jobConfig || notifier.metadata.name}`,
    timestamp: time,
    custom_details: notification,
  };
  const url = parameters.url("url");
  const enqueue = (body: object): ReturnType<Receiver> =>
    post(attempt, {
      url,
      body: JSON.stringify({ routing_key, ...body }),
      explain: (answer) => (answer.status === 400 ? "check the routingKey" : undefined),
    });
  if (event === "Recovered") return enqueue({ event_action: "resolve", dedup_key });
  if (isProblem(event)) {
    const alert = { ...payload, severity: parameters.text("severity"), class: event };
    return enqueue({ event_action: "trigger", dedup_key, client: "Tenpu", payload: alert });
  }
  // A change event shows on the service, and opens no incident.
  url.pathname = url.pathname.replace(/enqueue$/, "change/enqueue");
  return enqueue({ payload });
};
