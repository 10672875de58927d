/** Rules that span several parameters of one trigger. Paths are the keys. */
import type { TriggerType } from "../api/scale.ts";
import { DEFAULT_SETTINGS } from "../api/settings.ts";
import { messageOf } from "../api/text.ts";
import { tokensOf } from "../schedule/expression.ts";
import { compileExpression } from "../schedule/timetable.ts";
import { zoneNamed } from "../schedule/zone.ts";
import { type Finding, when } from "./findings.ts";
import { keyOfTrigger, TRIGGER_KEYS } from "./trigger-keys.ts";
import { faultInValue, parseBoolean, parseList } from "./trigger-values.ts";

/** The parameters that are given. The value is undefined for one whose Secret has not been read. */
export type Given = ReadonlyMap<string, string | undefined>;

const AUTH_NEEDS: Record<string, readonly string[]> = {
  basic: ["username"],
  bearer: ["bearerToken", "token"],
  tls: ["cert"],
  custom: ["customAuthHeader customAuthValue"],
  apiKey: ["apiKey"],
};

function checkNeeds(given: Given, alternatives: readonly string[]): Finding[] {
  const lists = alternatives.map((each) => each.split(" "));
  if (lists.some((keys) => keys.every((key) => given.has(key)))) return [];
  const begun = lists.find((keys) => keys.some((key) => given.has(key))) ?? lists[0] ?? [];
  const others = lists
    .filter((keys) => keys !== begun)
    .map((keys) => `, or give ${keys.join(", ")}`);
  return begun.flatMap((key) =>
    when(!given.has(key), [key], `is required; add it${others.join("")}`),
  );
}

function checkUrl(given: Given, key: string, schemes: readonly string[]): Finding[] {
  const text = given.get(key);
  const fine =
    text === undefined ||
    (URL.canParse(text) && schemes.includes(new URL(text).protocol.slice(0, -1)));
  return when(
    !fine,
    [key],
    `must be a URL that starts with ${schemes.map((each) => `${each}://`).join(" or ")}, with any special character of a password percent-encoded`,
  );
}

function checkAuth(given: Given, own: string): Finding[] {
  const key = given.has("authModes") ? "authModes" : "authMode";
  const [modes, known] = [parseList(given.get(key)), ["basic", "bearer", "tls", own]];
  return [
    ...when(
      modes.some((mode) => !known.includes(mode)),
      [key],
      `may list only ${known.join(", ")}`,
    ),
    ...when(
      modes.includes("basic") && modes.includes("bearer"),
      [key],
      "cannot be both basic and bearer; keep one",
    ),
    ...modes
      .filter((mode) => known.includes(mode))
      .flatMap((mode) => checkNeeds(given, AUTH_NEEDS[mode] ?? [])),
  ];
}

function checkRabbitMq(given: Given): Finding[] {
  const [protocol = "auto", host = "", mode = "QueueLength"] = ["protocol", "host", "mode"].map(
    (key) => given.get(key),
  );
  const amqp = protocol === "amqp" || host.startsWith("amqp");
  const httpOnly = "works only over HTTP; point host at the management API";
  const schemes = ["amqp", "amqps", "http", "https"].filter(
    (each) => protocol === "auto" || each.startsWith(protocol),
  );
  return [
    ...checkUrl(given, "host", schemes),
    ...when(
      given.has("queueLength") && (given.has("mode") || given.has("value")),
      ["queueLength"],
      "cannot be mixed with mode and value; remove it",
    ),
    ...(given.has("mode") || given.has("value") ? checkNeeds(given, ["mode value"]) : []),
    ...when(amqp && mode !== "QueueLength", ["mode"], httpOnly),
    ...["useRegex", "excludeUnacknowledged"].flatMap((key) =>
      when(amqp && parseBoolean(given.get(key) ?? "") === true, [key], httpOnly),
    ),
  ];
}

function checkRedis(given: Given): Finding[] {
  return [
    ...when(
      given.has("tls") && given.has("enableTLS"),
      ["enableTLS"],
      "cannot be given together with tls; keep one",
    ),
    ...when(
      !/^(\[[\da-f:.]+\]|[\w.-]+):\d+$/i.test(given.get("address") ?? "a:1"),
      ["address"],
      "must be written as host:port",
    ),
  ];
}

function checkCron(given: Given): Finding[] {
  const attempt = (key: string, read: (text: string) => unknown): Finding[] => {
    const text = given.get(key);
    try {
      if (text !== undefined) read(text);
      return [];
    } catch (error) {
      return when(true, [key], messageOf(error));
    }
  };
  const compile = (text: string): unknown => {
    if (tokensOf(text).length !== 5) throw new Error('must have five fields, as in "0 9 * * *"');
    return compileExpression(text, DEFAULT_SETTINGS.cron, "");
  };
  return [
    ...attempt("start", compile),
    ...attempt("end", compile),
    ...attempt("timezone", zoneNamed),
    ...when(
      given.has("end") && given.get("start") === given.get("end"),
      ["end"],
      "is the same as start; change one",
    ),
  ];
}

const RULES: Partial<Record<TriggerType, (given: Given) => Finding[]>> = {
  rabbitmq: checkRabbitMq,
  redis: checkRedis,
  "redis-streams": checkRedis,
  prometheus: (given) => [
    ...checkUrl(given, "serverAddress", ["http", "https"]),
    ...checkAuth(given, "custom"),
  ],
  "metrics-api": (given) => [
    ...checkUrl(given, "url", ["http", "https"]),
    ...checkAuth(given, "apiKey"),
  ],
  cron: checkCron,
};

/** Run at admission on what is known, and again at each poll with the Secrets read. */
export function checkParameters(type: TriggerType, given: Given): Finding[] {
  const [cert, key] = type === "external" ? ["tlsClientCert", "tlsClientKey"] : ["cert", "key"];
  return [
    ...TRIGGER_KEYS[type].needs.flatMap((alternatives) => checkNeeds(given, alternatives)),
    ...[...given].flatMap(([name, text]) => {
      const fault =
        text === undefined ? undefined : faultInValue(keyOfTrigger(type, name) ?? {}, text);
      return when(fault !== undefined, [name], fault ?? "");
    }),
    ...(given.has(cert) || given.has(key) ? checkNeeds(given, [`${cert} ${key}`]) : []),
    ...(RULES[type]?.(given) ?? []),
  ];
}
