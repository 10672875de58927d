/** The keys of each type of Notifier, and their rules. Admission and the docs work from them too. */
import type { NotifierSpec, NotifierType } from "../api/notifier.ts";
import { NETWORK_KEYS, secret } from "../triggers/common-keys.ts";
import type { ParameterRules } from "../triggers/definition.ts";
import { checkHttp, httpKeys, type HttpSource, inapplicableHttp } from "../triggers/http-keys.ts";
import { type Key, type Keys, placesOf } from "../triggers/keys.ts";
import type { ParameterFields } from "../triggers/origins.ts";
import { checkParses } from "../triggers/rules.ts";
import type { Receiver } from "./receiver.ts";
import { parseSigningKeys } from "./signing-keys.ts";

export interface ReceiverDefinition extends ParameterRules {
  /** The code that sends, with its libraries, costs nothing until it is needed. */
  readonly load: () => Promise<{ send: Receiver }>;
}

const TIMEOUT: Key = {
  ...NETWORK_KEYS.timeout,
  meaning: "The deadline of one delivery, in milliseconds or as `5s`",
  default: "15s",
};

const HTTP: HttpSource = {
  urlKey: "url",
  ownMode: {
    name: "custom",
    required: "customAuthHeader customAuthValue",
    keys: "customAuthHeader customAuthValue",
  },
};

const AUTH_KEYS: Keys = {
  ...httpKeys(HTTP),
  customAuthHeader: { meaning: "For `custom`: a header's name", from: ["secretRefs", "metadata"] },
  customAuthValue: secret("For `custom`: its value"),
};

/** Adds the keys that every type has. A Notifier has no container, so none comes from `env`. */
function withCommonKeys(own: Keys): Keys {
  return Object.fromEntries(
    Object.entries({ ...own, ...NETWORK_KEYS, timeout: TIMEOUT }).map(([name, key]) => [
      name,
      { ...key, from: placesOf(key).filter((place) => place !== "env") },
    ]),
  );
}

export const RECEIVERS: Readonly<Partial<Record<NotifierType, ReceiverDefinition>>> = {
  webhook: {
    required: [["url"]],
    keys: withCommonKeys({
      url: { meaning: "Where to POST", from: ["secretRefs", "metadata"] },
      signingKey: secret("Signs each request. Several, with spaces between, each sign it"),
      ...AUTH_KEYS,
    }),
    check: (given) => [
      ...checkHttp(given, HTTP),
      ...checkParses(given, "signingKey", parseSigningKeys),
    ],
    inapplicable: (given) => inapplicableHttp(given, HTTP),
    load: () => import("./webhook.ts"),
  },
};

/** `spec.url` is the parameter `url`. */
export function parameterFieldsOf({ url, metadata, secretRefs }: NotifierSpec): ParameterFields {
  return { metadata: { ...metadata, url: url ?? "" }, secretRefs };
}
