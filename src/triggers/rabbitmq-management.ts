/** RabbitMQ's management API, which also knows unacknowledged messages and rates. */
import { valueAt } from "../api/json.ts";
import { quote } from "../api/text.ts";
import { type Poll, type Reading, reading } from "./driver.ts";
import { basicAuth, get, HttpStatusError, parseJson } from "./http.ts";
import type { Parameters } from "./parameters.ts";

function urlFor(parameters: Parameters, host: URL): URL {
  const [url, queue] = [new URL(host), parameters.text("queueName")];
  const [, base = "", last = ""] = /^(.*)\/([^/]*)$/.exec(url.pathname) ?? [];
  const vhost = parameters.all.has("vhostName")
    ? encodeURIComponent(parameters.text("vhostName"))
    : last || "%2F";
  const queues = `${base.replace(/\/+$/, "")}/api/queues/${vhost}`;
  url.pathname = parameters.flag("useRegex") ? queues : `${queues}/${encodeURIComponent(queue)}`;
  const listing = {
    page: "1",
    use_regex: "true",
    pagination: "false",
    name: queue,
    page_size: parameters.text("pageSize", "100"),
  };
  // A queue's full record has an entry for each consumer, which can be far more than is needed.
  url.search = new URLSearchParams({
    ...(parameters.flag("useRegex") && listing),
    columns: "name,messages,messages_ready,message_stats",
  }).toString();
  return url;
}

function queuesIn(answer: unknown, parameters: Parameters): unknown[] {
  if (!parameters.flag("useRegex")) return [answer];
  const items = valueAt(answer, ["items"]);
  if (!Array.isArray(items)) throw new Error("the answer is not a list of queues");
  if (Number(valueAt(answer, ["page_count"])) > 1)
    throw new Error("more queues match than pageSize; raise it");
  return items;
}

function readingOf(
  parameters: Parameters,
  count: number,
  published: number,
  delivered: number,
): Reading {
  const [target, activation] = [
    parameters.number("value", parameters.number("queueLength", 20)),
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
  const headers = parameters.all.has("username")
    ? basicAuth(parameters, parameters.text("username"), parameters.text("password"))
    : {};
  const text = await get(poll, urlFor(parameters, host), headers).catch((error: unknown) => {
    if (!(error instanceof HttpStatusError) || error.status !== 404) throw error;
    throw new Error(
      `there is no queue ${quote(parameters.text("queueName"))} in that vhost; declare it`,
    );
  });
  const queues = queuesIn(parseJson(text), parameters);
  const field = parameters.flag("excludeUnacknowledged") ? "messages_ready" : "messages";
  if (queues.some((queue) => typeof valueAt(queue, [field]) !== "number"))
    throw new Error("the server has no figures for the queue yet");
  const fold = (...path: string[]): number => {
    const values = queues.map((queue) => Number(valueAt(queue, path) ?? 0));
    const sum = values.reduce((a, b) => a + b, 0);
    if (parameters.text("operation") === "max") return Math.max(0, ...values);
    return parameters.text("operation") === "avg" ? sum / Math.max(1, values.length) : sum;
  };
  const rate = (name: string): number => fold("message_stats", `${name}_details`, "rate");
  return readingOf(parameters, Math.trunc(fold(field)), rate("publish"), rate("deliver_get"));
}
