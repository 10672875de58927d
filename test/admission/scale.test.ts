import { expect, it } from "vitest";
import { formatFinding } from "../../src/admission/findings.ts";
import { review } from "../../src/admission/review.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { jobConfig } from "../support/objects.ts";

const redis = { type: "redis", metadata: { address: "redis:6379", listName: "l" } };
const redisWith = (metadata: object, secretRefs?: object[]) => ({
  triggers: [{ ...redis, secretRefs, metadata: { ...redis.metadata, ...metadata } }],
});
const one = (type: string, metadata: object) => ({ triggers: [{ type, metadata }] });

function findings(scale: object) {
  const object = JSON.parse(
    JSON.stringify(jobConfig("a", { scale: { triggers: [redis], ...scale } })),
  );
  const { errors, warnings } = review({ object }, { settings: DEFAULT_SETTINGS, nowMs: 0 });
  return { errors: errors.map(formatFinding), warnings: warnings.map(formatFinding) };
}

it.each([
  [
    { minReplicaCount: 5, maxReplicaCount: 3 },
    /minReplicaCount: is above maxReplicaCount, which is 3/,
  ],
  [{ minReplicaCount: 101 }, /which is 100/],
  [
    { scalingStrategy: { strategy: "custom" } },
    /customScalingRunningJobPercentage: must be a fraction/,
  ],
  [
    { scalingStrategy: { strategy: "custom", customScalingRunningJobPercentage: "50%" } },
    /must be a fraction/,
  ],
  [{ envSourceContainerName: "other" }, /use one of main/],
  [{ triggers: [] }, /triggers: must not be empty/],
  [
    {
      triggers: [
        { ...redis, name: "x" },
        { ...redis, name: "x" },
      ],
    },
    /triggers\[1\].name: another trigger/,
  ],
  [one("rabitmq", {}), /did you mean "rabbitmq"/],
  [redisWith({ listLength: 5 }), /listLength: must be text; put it in quotes/],
  [redisWith({ listLength: "0" }), /listLength: must be a number above 0/],
  [redisWith({ timeout: "5 minutes" }), /timeout: must be milliseconds or a duration/],
  [redisWith({ address: "redis://redis:6379" }), /address: must be written as host:port/],
  [
    redisWith({ listName: undefined, listname: "l" }),
    /listName: is required; rename "listname" to it/,
  ],
  [
    redisWith({}, [{ parameter: "password", name: "other/secret", key: "k" }]),
    /must name a Secret of this namespace/,
  ],
  [one("redis", { host: "h", listName: "l" }), /port: is required; add it, or give address/],
  [
    one("rabbitmq", { host: "RabbitMqHost", queueName: "q" }),
    /host: must be a URL that starts with amqp/,
  ],
  [
    one("rabbitmq", { host: "amqp://mq", queueName: "q", mode: "MessageRate", value: "1" }),
    /mode: works only over HTTP/,
  ],
  [
    one("rabbitmq", {
      hostFromEnv: "URL",
      queueName: "q",
      queueLength: "1",
      mode: "QueueLength",
      value: "1",
    }),
    /cannot be mixed/,
  ],
  [
    one("prometheus", {
      serverAddress: "http://p",
      query: "q",
      threshold: "1",
      authModes: "bearer",
    }),
    /bearerToken: is required/,
  ],
  [
    one("cron", { start: "0 9 * * *", end: "@daily", timezone: "UTC", desiredReplicas: "1" }),
    /end: must have five fields/,
  ],
  [
    one("cron", {
      start: "0 9 * * *",
      end: "0 17 * * *",
      timezone: "Europe/Berln",
      desiredReplicas: "1",
    }),
    /did you mean "Europe\/Berlin"/,
  ],
])("refuses %j", (scale, message) => {
  expect(findings(scale).errors).toEqual([expect.stringMatching(message)]);
});

it.each([
  [redisWith({ listLenght: "5" }), /listLenght: .*is ignored; did you mean "listLength"/],
  [redisWith({ passwordFromenv: "P" }), /did you mean "passwordFromEnv"/],
  [redisWith({ constructor: "x" }), /is ignored; remove it/],
  [
    redisWith({}, [{ parameter: "pasword", name: "s", key: "k" }]),
    /secretRefs\[0\].parameter: .*did you mean "password"/,
  ],
  [
    one("rabbitmq", { host: "amqp://user:hunter2@mq", queueName: "q" }),
    /^(?!.*hunter2).*move it to secretRefs/,
  ],
  [{ scalingStrategy: { customScalingQueueLengthDeduction: 1 } }, /has no effect/],
])("warns of %j", (scale, message) => {
  expect(findings(scale)).toEqual({ errors: [], warnings: [expect.stringMatching(message)] });
});

it("lets an external scaler have any key, and two unnamed triggers one type", () => {
  expect(
    findings({
      triggers: [
        redis,
        redis,
        { type: "external", metadata: { scalerAddress: "s:1", anything: "x" } },
      ],
    }),
  ).toEqual({ errors: [], warnings: [] });
});
