/** What a trigger's reader would pass over, or could not interpret. Paths are the keys. */
import type { TriggerType } from "../api/scale.ts";
import { messageOf } from "../api/text.ts";
import { type Finding, when } from "./findings.ts";
import { parseJsonPath } from "./trigger-json-path.ts";
import type { Given } from "./trigger-rules.ts";
import { parseSelector } from "./trigger-selector.ts";
import { parseBoolean, parseList, parsePairs } from "./trigger-values.ts";

const MAX_LOCATION_LENGTH = 500;
/** They tune a connection that a worker may make with the same URL, and change no count. */
const AMQP_TUNING = ["heartbeat", "connection_timeout", "channel_max", "frame_max"];

/** Whether the key's value passes `test`. One that a Secret holds is given the benefit of the doubt. */
function may(given: Given, key: string, test: (text: string) => boolean): boolean {
  const text = given.get(key);
  return given.has(key) && (text === undefined || test(text));
}

const mayBeTrue = (given: Given, key: string): boolean =>
  may(given, key, (text) => parseBoolean(text) === true);

/** `where` completes "it applies only". */
function onlyIf(applies: boolean, keys: string, where: string): Finding[] {
  return keys.split(" ").flatMap((key) => when(!applies, [key], where));
}

function unusedTls(given: Given, secure: boolean, where: string): Finding[] {
  return secure
    ? onlyIf(given.has("key"), "keyPassword", "with key")
    : onlyIf(false, "ca cert key keyPassword", where);
}

function unusedHttp(given: Given, urlKey: string, own: Record<string, string>): Finding[] {
  const key = given.has("authModes") ? "authModes" : "authMode";
  const modes = { basic: "username password", bearer: "bearerToken token", ...own };
  const mayUse = (mode: string): boolean =>
    may(given, key, (text) => parseList(text).includes(mode));
  return [
    ...unusedTls(
      given,
      may(given, urlKey, (url) => /^https:/i.test(url)),
      `with an https:// ${urlKey}`,
    ),
    ...onlyIf(!given.has("authModes"), "authMode", "without authModes"),
    ...Object.entries(modes).flatMap(([mode, keys]) =>
      onlyIf(mayUse(mode), keys, `with ${key}: ${mode}`),
    ),
    ...onlyIf(!mayUse("bearer") || !given.has("bearerToken"), "token", "without bearerToken"),
  ];
}

function unusedRedis(given: Given): Finding[] {
  const secure = mayBeTrue(given, "enableTLS") || may(given, "tls", (text) => text === "enable");
  return [
    ...onlyIf(!given.has("address"), "host port", "without address"),
    ...unusedTls(given, secure, 'with enableTLS: "true"'),
  ];
}

function unusedRedisStreams(given: Given): Finding[] {
  const [group, lag] = [given.has("consumerGroup"), Number(given.get("lagCount")) > 0];
  return [
    ...unusedRedis(given),
    ...onlyIf(!group, "streamLength", "without consumerGroup"),
    ...onlyIf(group, "lagCount", "with consumerGroup"),
    ...onlyIf(group && !lag, "pendingEntriesCount", "with consumerGroup and without lagCount"),
  ];
}

function unusedRabbitMq(given: Given): Finding[] {
  const hostMayBe = (scheme: RegExp): boolean => may(given, "host", (url) => scheme.test(url));
  const secure =
    hostMayBe(/^(amqps|https):/i) ||
    (hostMayBe(/^amqp:/i) && may(given, "tls", (text) => text === "enable"));
  const counts = !["DeliverGetRate", "PublishedToDeliveredRatio"].includes(given.get("mode") ?? "");
  return [
    ...onlyIf(mayBeTrue(given, "useRegex"), "operation pageSize", 'with useRegex: "true"'),
    ...onlyIf(counts, "excludeUnacknowledged", "in a mode that counts messages"),
    ...onlyIf(hostMayBe(/^(?!http:)/i), "tls", "with an amqp://, amqps:// or https:// host"),
    ...unusedTls(given, secure, "with an amqps:// or https:// host, or tls: enable"),
  ];
}

/** Keys that do not apply beside the others, whether or not they are given. */
export const INAPPLICABLE: Partial<Record<TriggerType, (given: Given) => Finding[]>> = {
  rabbitmq: unusedRabbitMq,
  postgresql: (given) => [
    ...onlyIf(!given.has("connection"), "host port userName dbName sslmode", "without connection"),
    ...unusedTls(
      given,
      given.has("connection") || given.get("sslmode") !== "disable",
      "with an sslmode other than disable",
    ),
  ],
  redis: unusedRedis,
  "redis-streams": unusedRedisStreams,
  prometheus: (given) =>
    unusedHttp(given, "serverAddress", { custom: "customAuthHeader customAuthValue" }),
  "metrics-api": (given) => [
    ...unusedHttp(given, "url", { apiKey: "apiKey method keyParamName" }),
    ...onlyIf(
      mayBeTrue(given, "aggregateFromKubeServiceEndpoints"),
      "aggregationType zeroOnNoReadyEndpoints",
      'with aggregateFromKubeServiceEndpoints: "true"',
    ),
  ],
};

function checkLocation(given: Given): Finding[] {
  const location = given.get("valueLocation");
  try {
    if (location === undefined) return [];
    if (location.length > MAX_LOCATION_LENGTH)
      throw new Error(`it has more than ${MAX_LOCATION_LENGTH} characters; shorten it`);
    if (given.get("format") === "prometheus") parseSelector(location);
    else parseJsonPath(location);
    return [];
  } catch (error) {
    return when(true, ["valueLocation"], `cannot be read: ${messageOf(error)}`);
  }
}

function checkRabbitMqValues(given: Given): Finding[] {
  const [host = "", pageSize] = [given.get("host"), Number(given.get("pageSize") ?? 1)];
  const options = URL.canParse(host) ? [...new URL(host).searchParams] : [];
  const isKnown = ([name, value]: [string, string]): boolean =>
    /^amqp/i.test(host) &&
    (name === "auth_mechanism"
      ? /^(external|plain|amqplain)$/i.test(value)
      : AMQP_TUNING.includes(name));
  return [
    ...when(pageSize < 1 || pageSize > 500, ["pageSize"], "must be from 1 to 500"),
    ...when(
      !options.every(isKnown),
      ["host"],
      'has an option after "?" that is not supported; remove it, and give certificates as ca, cert and key',
    ),
  ];
}

function checkPrometheusValues(given: Given): Finding[] {
  const namesIn = (key: string): string[] =>
    (parsePairs(given.get(key) ?? "") ?? []).map(([name]) => name);
  const own = ["query", "time", ...(given.has("namespace") ? ["namespace"] : [])];
  return [
    ...when(
      namesIn("queryParameters").some((name) => own.includes(name)),
      ["queryParameters"],
      `cannot set ${own.join(" or ")}, which the trigger sets itself; remove that`,
    ),
    ...when(
      namesIn("customHeaders").some((name) => !/^[\w!#$%&'*+.^`|~-]+$/.test(name)),
      ["customHeaders"],
      "has a name that no header can have; write it as X-Name=value",
    ),
  ];
}

/** Values that pass as text, but that the reader could not make sense of. */
export const UNREADABLE: Partial<Record<TriggerType, (given: Given) => Finding[]>> = {
  rabbitmq: checkRabbitMqValues,
  prometheus: checkPrometheusValues,
  "metrics-api": checkLocation,
  cron: (given) =>
    when(
      !Number.isInteger(Number(given.get("desiredReplicas") ?? 1)),
      ["desiredReplicas"],
      'must be a whole number, such as "5"',
    ),
  external: (given) =>
    when(
      !/.:\d+$/.test(given.get("scalerAddress") ?? "a:1") ||
        /^(?!dns:)\w+:\/\//.test(given.get("scalerAddress") ?? ""),
      ["scalerAddress"],
      "must be written as host:port",
    ),
};
