/** Keys and rules that several types of Notifier have in common. They are those of triggers. */
import { inapplicableTls, NETWORK_KEYS, secret } from "../triggers/common-keys.ts";
import { checkHttp, httpKeys, type HttpSource, inapplicableHttp } from "../triggers/http-keys.ts";
import { type Given, type Key, type KeyFault, type Keys, placesOf } from "../triggers/keys.ts";
import { checkUrl, faultIf, mayBe } from "../triggers/rules.ts";

const CUSTOM_KEYS = "customAuthHeader customAuthValue";
const HTTP: HttpSource = {
  urlKey: "url",
  ownMode: { name: "custom", required: CUSTOM_KEYS, keys: CUSTOM_KEYS },
};

/** A Notifier has no container, so none of its keys comes from `env`. */
export function withoutEnv(keys: Keys): Keys {
  return Object.fromEntries(
    Object.entries(keys).map(([name, key]): [string, Key] => [
      name,
      { ...key, from: placesOf(key).filter((place) => place !== "env") },
    ]),
  );
}

export const COMMON_KEYS = withoutEnv({
  ...NETWORK_KEYS,
  timeout: {
    meaning: "The deadline of one delivery, in milliseconds or as `5s`",
    holds: "duration",
    default: "15s",
  },
});

export const AUTH_KEYS = withoutEnv({
  ...Object.fromEntries(Object.entries(httpKeys(HTTP)).filter(([name]) => !(name in NETWORK_KEYS))),
  customAuthHeader: { meaning: "For `custom`: a header's name", from: ["secretRefs", "metadata"] },
  customAuthValue: secret("For `custom`: its value"),
});

export const urlKey = (meaning: string): Key => ({ meaning, from: ["secretRefs", "metadata"] });

export const checkHttpUrl = (given: Given): KeyFault[] => checkUrl(given, "url", ["http", "https"]);

export function inapplicableWithoutHttps(given: Given): KeyFault[] {
  const secure = !given.has("url") || mayBe(given, "url", (url) => /^https:/i.test(url));
  return inapplicableTls(given, secure, "with an https:// url");
}

/** For a type with `AUTH_KEYS`. It checks the URL too. */
export function checkAuth(given: Given): KeyFault[] {
  const header = given.get("customAuthHeader");
  return [
    ...checkHttp(given, HTTP),
    ...faultIf(
      header !== undefined && !/^[\w-]+$/.test(header),
      "customAuthHeader",
      "must be a header's name, such as X-Api-Key",
    ),
  ];
}

export const inapplicableAuth = (given: Given): KeyFault[] => inapplicableHttp(given, HTTP);
