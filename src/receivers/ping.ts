/** Pings in the form of Healthchecks, which raises the alarm when they fail or stay away. */
import { createHash } from "node:crypto";
import { isProblem, type Notification } from "../api/notification.ts";
import { messageFor, plainTextOf } from "./message.ts";
import { post } from "./post.ts";
import type { Attempt, Receiver } from "./receiver.ts";

/** What Healthchecks says, with status 200, of a ping by UUID that it did not count. */
const STATUSES = new Map([
  ["OK (not found)", 404],
  ["OK (rate limited)", 429],
]);

function suffixOf({ notifications: [{ event }], notifier }: Attempt): string {
  if (event === "Started") return "/start";
  // A trial must not pass for a Job's success. As a heartbeat it is true, and suits any monitor.
  if (event === "Test") return notifier.spec.heartbeatSeconds ? "" : "/log";
  return isProblem(event) ? "/fail" : "";
}

/** A UUID that pairs a Job's start with its end. */
function runIdOf({ event, namespace, job }: Notification): string | undefined {
  if (!job || !["Started", "Succeeded", "Failed"].includes(event)) return undefined;
  const hash = createHash("sha256").update(`${namespace}/${job}`).digest("hex");
  return hash.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
}

export const send: Receiver = (attempt) => {
  const url = attempt.parameters.url("url");
  const [suffix, runId] = [suffixOf(attempt), runIdOf(attempt.notifications[0])];
  if (suffix) url.pathname = url.pathname.replace(/\/?$/, suffix);
  if (runId) url.searchParams.set("rid", runId);
  return post(attempt, {
    url,
    body: plainTextOf(messageFor(attempt.notifications)),
    headers: { "content-type": "text/plain; charset=utf-8" },
    statusIn: (body) => STATUSES.get(body.trim()),
  });
};
