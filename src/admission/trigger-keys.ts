/** The parameters of each type of trigger, under KEDA's keys. */
import type { TriggerType } from "../api/scale.ts";

export interface Key {
  /** Where it may come from, the first winning: Metadata, a Secret (Auth), or `…FromEnv`. Default: M. */
  readonly from?: string;
  /** What it must hold. Default: any text. */
  readonly holds?:
    "number" | "positive" | "whole" | "boolean" | "duration" | "pairs" | readonly string[];
  /** Where the key does not apply, it may still be given this value. */
  readonly default?: string;
  /** A credential, which does not belong in a manifest. */
  readonly secret?: true;
}

export interface TriggerKeys {
  readonly keys: Readonly<Record<string, Key | undefined>>;
  /** For each entry, all the keys of one of its alternatives must be given. */
  readonly needs: readonly (readonly string[])[];
  /** Other keys are passed on to the source. */
  readonly open?: true;
}

const [TEXT, NUMBER, POSITIVE, WHOLE, BOOLEAN]: [Key, Key, Key, Key, Key] = [
  {},
  { holds: "number" },
  { holds: "positive" },
  { holds: "whole" },
  { holds: "boolean", default: "false" },
];
const SECRET: Key = { from: "AEM", secret: true };
const AUTH: Key = { from: "AEM" };

const NETWORK = {
  timeout: { holds: "duration" },
  unsafeSsl: BOOLEAN,
  ca: AUTH,
  cert: AUTH,
  key: SECRET,
  keyPassword: SECRET,
} as const;
const TLS: Key = { from: "AM", holds: ["enable", "disable"], default: "disable" };
const REDIS = {
  ...NETWORK,
  address: { from: "MAE" },
  host: { from: "MEA" },
  port: { from: "MEA", holds: "whole" },
  username: { from: "MEA" },
  password: { from: "MEA", secret: true },
  databaseIndex: WHOLE,
  enableTLS: BOOLEAN,
  tls: TLS,
} as const;
const HTTP_AUTH = {
  ...NETWORK,
  authMode: { from: "MA" },
  authModes: { from: "MA" },
  username: AUTH,
  password: SECRET,
  bearerToken: SECRET,
  token: SECRET,
};
const POSTGRES_PARTS: Key = { from: "AME" };

export const TRIGGER_KEYS: Record<TriggerType, TriggerKeys> = {
  rabbitmq: {
    needs: [["host"], ["queueName"]],
    keys: {
      ...NETWORK,
      host: { from: "MAE" },
      queueName: TEXT,
      protocol: { from: "MA", holds: ["auto", "amqp", "http"] },
      mode: {
        holds: [
          "QueueLength",
          "MessageRate",
          "DeliverGetRate",
          "PublishedToDeliveredRatio",
          "ExpectedQueueConsumptionTime",
        ],
      },
      value: POSITIVE,
      queueLength: POSITIVE,
      activationValue: NUMBER,
      vhostName: { from: "MA" },
      username: AUTH,
      password: SECRET,
      tls: TLS,
      excludeUnacknowledged: BOOLEAN,
      useRegex: BOOLEAN,
      operation: { holds: ["sum", "avg", "max"], default: "sum" },
      pageSize: { ...WHOLE, default: "100" },
    },
  },
  postgresql: {
    needs: [["query"], ["targetQueryValue"], ["connection", "host port userName dbName sslmode"]],
    keys: {
      ...NETWORK,
      query: TEXT,
      targetQueryValue: POSITIVE,
      activationTargetQueryValue: NUMBER,
      connection: AUTH,
      host: POSTGRES_PARTS,
      port: { ...POSTGRES_PARTS, holds: "whole" },
      userName: POSTGRES_PARTS,
      dbName: POSTGRES_PARTS,
      sslmode: {
        ...POSTGRES_PARTS,
        holds: ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"],
      },
      password: SECRET,
    },
  },
  redis: {
    needs: [["listName"], ["address", "host port"]],
    keys: { ...REDIS, listName: TEXT, listLength: POSITIVE, activationListLength: NUMBER },
  },
  "redis-streams": {
    needs: [["stream"], ["address", "host port"]],
    keys: {
      ...REDIS,
      stream: TEXT,
      consumerGroup: TEXT,
      streamLength: POSITIVE,
      pendingEntriesCount: POSITIVE,
      lagCount: { ...WHOLE, default: "0" },
      activationLagCount: NUMBER,
    },
  },
  prometheus: {
    needs: [["serverAddress"], ["query"], ["threshold"]],
    keys: {
      ...HTTP_AUTH,
      serverAddress: { from: "MAE" },
      query: TEXT,
      threshold: POSITIVE,
      activationThreshold: NUMBER,
      ignoreNullValues: { ...BOOLEAN, default: "true" },
      namespace: TEXT,
      customHeaders: { holds: "pairs" },
      queryParameters: { holds: "pairs" },
      customAuthHeader: AUTH,
      customAuthValue: SECRET,
    },
  },
  "metrics-api": {
    needs: [["url"], ["valueLocation"], ["targetValue"]],
    keys: {
      ...HTTP_AUTH,
      url: { from: "MAE" },
      valueLocation: TEXT,
      targetValue: POSITIVE,
      activationTargetValue: NUMBER,
      format: { holds: ["json", "yaml", "xml", "prometheus"] },
      apiKey: { from: "MAE", secret: true },
      method: { from: "MA", holds: ["header", "query"], default: "header" },
      keyParamName: { from: "MA" },
      aggregateFromKubeServiceEndpoints: BOOLEAN,
      aggregationType: { holds: ["average", "sum", "max", "min"], default: "average" },
      zeroOnNoReadyEndpoints: BOOLEAN,
    },
  },
  cron: {
    needs: [["start"], ["end"], ["timezone"], ["desiredReplicas"]],
    keys: { start: TEXT, end: TEXT, timezone: TEXT, desiredReplicas: POSITIVE },
  },
  external: {
    open: true,
    needs: [["scalerAddress"]],
    keys: {
      scalerAddress: TEXT,
      timeout: NETWORK.timeout,
      enableTLS: BOOLEAN,
      unsafeSsl: BOOLEAN,
      caCert: AUTH,
      tlsClientCert: AUTH,
      tlsClientKey: SECRET,
    },
  },
};

export function keyOfTrigger(type: TriggerType, name: string): Key | undefined {
  const { keys } = TRIGGER_KEYS[type];
  return Object.hasOwn(keys, name) ? keys[name] : undefined;
}
