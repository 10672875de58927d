/** RabbitMQ's management API, which also knows unacknowledged messages and rates. */
import { valueAt } from "../../api/json.ts";
import { quote } from "../../api/text.ts";
import { basicAuth, HttpStatusError, parseJson } from "../../outbound/http.ts";
import { credentialsIn } from "../../outbound/url-credentials.ts";
import { type Poll, type Reading, reading } from "../driver.ts";
import { get } from "../http.ts";
import type { Parameters } from "../parameters.ts";

type Query = Record<string, string>;

/** Resolves to the queues that `query` lists, or without one to the queue that `queueName` names. */
async function fetchQueues(poll: Poll, host: URL, query?: Query): Promise<unknown[]> {
  const { parameters } = poll;
  const [url, queue] = [new URL(host), parameters.text("queueName")];
  const [, base = "", last = ""] = /^(.*)\/([^/]*)$/.exec(url.pathname) ?? [];
  const vhost = parameters.all.has("vhostName")
    ? encodeURIComponent(parameters.text("vhostName"))
    : last || "%2F";
  const queues = `${base.replace(/\/+$/, "")}/api/queues/${vhost}`;
  url.pathname = query ? queues : `${queues}/${encodeURIComponent(queue)}`;
  // A queue's full record has an entry for each consumer, which can be far more than is needed.
  url.search = new URLSearchParams({
    ...query,
    columns: "name,messages,messages_ready,message_stats",
  }).toString();
  const given = credentialsIn(host);
  const username = parameters.text("username", given.username);
  const headers = username
    ? basicAuth(parameters, username, parameters.text("password", given.password))
    : {};
  const text = await get(poll, url, headers).catch((error: unknown) => {
    const status = error instanceof HttpStatusError && error.status;
    if (status === 400 && query)
      throw new Error("the server refuses the listing; check the regex in queueName, and pageSize");
    if (status !== 404) throw error;
    throw new Error(
      query
        ? "there is no such vhost; create it"
        : `there is no queue ${quote(queue)} in that vhost; declare it`,
    );
  });
  const answer = parseJson(text);
  if (!query) return [answer];
  const items = valueAt(answer, ["items"]);
  if (!Array.isArray(items)) throw new Error("the answer is not a list of queues");
  if (Number(valueAt(answer, ["page_count"])) > 1)
    throw new Error("more queues match than pageSize; raise it");
  return items as unknown[];
}

const hasCounts = (queue: unknown): boolean => typeof valueAt(queue, ["messages"]) === "number";

/** A new queue has no statistics for some seconds, so it is then asked for its counts directly. */
async function queuesOf(poll: Poll, host: URL): Promise<unknown[]> {
  const { parameters } = poll;
  const [name, useRegex] = [parameters.text("queueName"), parameters.flag("useRegex")];
  const listing = {
    page: "1",
    use_regex: "true",
    pagination: "false",
    name: useRegex ? name : `^${name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}$`,
    page_size: parameters.text("pageSize"),
  };
  const queues = await fetchQueues(poll, host, useRegex ? listing : undefined);
  if (queues.every(hasCounts)) return queues;
  const needsRates = parameters.text("mode") !== "QueueLength";
  if (needsRates && !queues.some(hasCounts))
    throw new Error("the server has no rates for the queue yet");
  const direct = await fetchQueues(poll, host, {
    ...listing,
    disable_stats: "true",
    enable_queue_totals: "true",
  });
  const byName = new Map(direct.map((queue) => [valueAt(queue, ["name"]), queue]));
  // One that still has none is down or was just deleted, and must not hide the backlog of the rest.
  const known = queues
    .map((queue) => (hasCounts(queue) ? queue : byName.get(valueAt(queue, ["name"]))))
    .filter(hasCounts);
  if (known.length === 0) throw new Error("the server has no figures for the queue yet");
  return known;
}

function readingOf(
  parameters: Parameters,
  count: number,
  published: number,
  delivered: number,
): Reading {
  const [target, activation] = [
    parameters.number("value", parameters.number("queueLength")),
    parameters.number("activationValue"),
  ];
  const stalled = (demand: number): Reading => ({
    value: demand > 0 ? activation : 0,
    target,
    active: demand > 0,
  });
  switch (parameters.text("mode")) {
    case "MessageRate":
      return { value: published, target, active: published > activation || count > activation };
    case "DeliverGetRate":
      return reading(delivered, target, activation);
    case "PublishedToDeliveredRatio":
      return delivered === 0
        ? stalled(published)
        : reading(published / delivered, target, activation);
    case "ExpectedQueueConsumptionTime":
      return delivered === 0 || count === 0
        ? stalled(count)
        : reading((published - delivered + count) / delivered, target, activation);
    default:
      return reading(count, target, activation);
  }
}

export async function readManagement(poll: Poll, host: URL): Promise<Reading> {
  const { parameters } = poll;
  const queues = await queuesOf(poll, host);
  const field = parameters.flag("excludeUnacknowledged") ? "messages_ready" : "messages";
  const combine = (...path: string[]): number => {
    const values = queues.map((queue) => Number(valueAt(queue, path) ?? 0));
    const sum = values.reduce((a, b) => a + b, 0);
    if (parameters.text("operation") === "max") return Math.max(0, ...values);
    return parameters.text("operation") === "avg" ? sum / Math.max(1, values.length) : sum;
  };
  const rate = (name: string): number => combine("message_stats", `${name}_details`, "rate");
  return readingOf(parameters, Math.trunc(combine(field)), rate("publish"), rate("deliver_get"));
}
