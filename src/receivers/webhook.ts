/** One JSON object for each notification, sent as Standard Webhooks describes. */
import { createHmac } from "node:crypto";
import { post } from "./post.ts";
import type { Receiver } from "./receiver.ts";
import { parseSigningKeys } from "./signing-keys.ts";

export const send: Receiver = (attempt) => {
  const { notifications, notifier, parameters, nowMs } = attempt;
  const { id, event, namespace, jobConfig, job = null, scheduledTime = null } = notifications[0];
  const { reason, message, time, command, count, since, resolves } = notifications[0];
  const body = JSON.stringify({
    ...{ id, event, namespace, jobConfig, job, scheduledTime, reason, message },
    ...{ time, command, count, since, resolves, notifier: notifier.metadata.name },
  });
  // The signed text is split at dots, so the ID in it may hold none.
  const messageId = encodeURIComponent(id).replaceAll(".", "%2E");
  const timestamp = String(Math.floor(nowMs / 1000));
  const signatures = parseSigningKeys(parameters.text("signingKey")).map(
    (key) =>
      `v1,${createHmac("sha256", key).update(`${messageId}.${timestamp}.${body}`).digest("base64")}`,
  );
  const headers = {
    "webhook-id": messageId,
    "webhook-timestamp": timestamp,
    ...(signatures.length > 0 && { "webhook-signature": signatures.join(" ") }),
  };
  return post(attempt, { body, headers });
};
