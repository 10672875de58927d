/** How to reach one Redis server, for every type of trigger that does. */
import {
  flag,
  inapplicableTls,
  METADATA_FIRST,
  NETWORK_KEYS,
  PASSWORD,
  TLS_SWITCH,
  USERNAME,
} from "../common-keys.ts";
import type { Given, KeyFault, Keys, Place } from "../keys.ts";
import { faultIf, mayBe, mayBeTrue, onlyIf } from "../rules.ts";

const from: readonly Place[] = ["metadata", "env", "secretRefs"];

export const ADDRESS = ["address", "host port"];

export const CONNECTION_KEYS: Keys = {
  address: { meaning: "The server, as `host:port`", from: METADATA_FIRST },
  host: { meaning: "Its host, in place of `address`", from },
  port: { meaning: "Its port, with `host`", from, holds: "whole" },
  username: { ...USERNAME, from },
  password: { ...PASSWORD, from },
  databaseIndex: { meaning: "The database", holds: "whole", default: "0" },
  enableTLS: flag("Connect over TLS"),
  tls: { ...TLS_SWITCH, meaning: "The same, in place of `enableTLS`" },
  ...NETWORK_KEYS,
};

export function checkConnection(given: Given): KeyFault[] {
  return [
    ...faultIf(
      given.has("tls") && given.has("enableTLS"),
      "enableTLS",
      "cannot be given together with tls; keep one",
    ),
    ...faultIf(
      !/^(\[[\da-f:.]+\]|[\w.-]+):\d+$/i.test(given.get("address") ?? "a:1"),
      "address",
      "must be written as host:port",
    ),
  ];
}

export function inapplicableToConnection(given: Given): KeyFault[] {
  const secure = mayBeTrue(given, "enableTLS") || mayBe(given, "tls", (text) => text === "enable");
  return [
    ...onlyIf(!given.has("address"), "host port", "without address"),
    ...inapplicableTls(given, secure, 'with enableTLS: "true"'),
  ];
}
