/** Keys that many sources have in common. */
import type { Given, Key, KeyFault, Keys, Place } from "./keys.ts";
import { onlyIf } from "./rules.ts";

export const SECRET_FIRST: readonly Place[] = ["secretRefs", "env", "metadata"];
export const METADATA_FIRST: readonly Place[] = ["metadata", "secretRefs", "env"];

export const flag = (meaning: string): Key => ({ meaning, holds: "boolean", default: "false" });
export const secret = (meaning: string): Key => ({ meaning, from: SECRET_FIRST, secret: true });

export const TARGET: Key = { meaning: "The value that calls for one Job", holds: "positive" };
export const ACTIVATION: Key = {
  meaning: "No Job is started until the value is above this",
  holds: "number",
  default: "0",
};
export const USERNAME: Key = { meaning: "The user to log in as", from: SECRET_FIRST };
export const PASSWORD = secret("That user's password");

export const TLS_SWITCH: Key = {
  meaning: "Whether to connect over TLS",
  from: ["secretRefs", "metadata"],
  holds: ["enable", "disable"],
  default: "disable",
};

export const NETWORK_KEYS = {
  timeout: {
    meaning: "The deadline of one read, in milliseconds or as `5s`",
    holds: "duration",
    default: "3s",
  },
  unsafeSsl: flag("Do not verify the server's certificate"),
  ca: { meaning: "The authority to trust, in PEM", from: SECRET_FIRST },
  cert: { meaning: "A client certificate, in PEM", from: SECRET_FIRST, requires: "key" },
  key: { ...secret("Its private key, in PEM"), requires: "cert" },
  keyPassword: secret("The password of that key"),
} satisfies Keys;

/** `where` says how TLS is turned on. Without TLS, `unsafeSsl` asks for nothing that is not so. */
export function inapplicableTls(given: Given, secure: boolean, where: string): KeyFault[] {
  return secure
    ? onlyIf(given.has("key"), "keyPassword", "with key")
    : onlyIf(false, "ca cert key keyPassword", where);
}
