/** KEDA's modes of authentication over HTTP: their keys, and the rules for them. */
import { inapplicableTls, NETWORK_KEYS, secret, USERNAME } from "./common-keys.ts";
import type { Given, KeyFault, Keys } from "./keys.ts";
import { checkRequired, checkUrl, faultIf, mayBe, onlyIf } from "./rules.ts";
import { parseList } from "./values.ts";

export interface HttpSource {
  /** The key that holds its URL. */
  readonly urlKey: string;
  /** The mode that it has beside `basic`, `bearer` and `tls`. Keys are separated by spaces. */
  readonly ownMode: { readonly name: string; readonly required: string; readonly keys: string };
}

export function httpKeys({ ownMode }: HttpSource): Keys {
  const from = ["metadata", "secretRefs"] as const;
  return {
    ...NETWORK_KEYS,
    authMode: {
      meaning: `Any of \`basic\`, \`bearer\`, \`tls\` and \`${ownMode.name}\`, with commas between`,
      from,
    },
    authModes: { meaning: "Another name for `authMode`", from },
    username: { ...USERNAME, meaning: "For `basic`" },
    password: secret("For `basic`"),
    bearerToken: secret("For `bearer`"),
    token: secret("Another name for `bearerToken`"),
  };
}

const modeKeyIn = (given: Given): string => (given.has("authModes") ? "authModes" : "authMode");

export function checkHttp(given: Given, { urlKey, ownMode }: HttpSource): KeyFault[] {
  const required = new Map([
    ["basic", ["username"]],
    ["bearer", ["bearerToken", "token"]],
    ["tls", ["cert"]],
    [ownMode.name, [ownMode.required]],
  ]);
  const [key, modes] = [modeKeyIn(given), parseList(given.get(modeKeyIn(given)))];
  return [
    ...checkUrl(given, urlKey, ["http", "https"]),
    ...faultIf(
      modes.some((mode) => !required.has(mode)),
      key,
      `may list only ${[...required.keys()].join(", ")}`,
    ),
    ...faultIf(
      modes.includes("basic") && modes.includes("bearer"),
      key,
      "cannot be both basic and bearer; keep one",
    ),
    ...modes.flatMap((mode) => checkRequired(given, required.get(mode) ?? [])),
  ];
}

export function inapplicableHttp(given: Given, { urlKey, ownMode }: HttpSource): KeyFault[] {
  const key = modeKeyIn(given);
  const modes = {
    basic: "username password",
    bearer: "bearerToken token",
    [ownMode.name]: ownMode.keys,
  };
  const mayUse = (mode: string): boolean =>
    mayBe(given, key, (text) => parseList(text).includes(mode));
  const secure = mayBe(given, urlKey, (url) => /^https:/i.test(url));
  return [
    ...inapplicableTls(given, secure, `with an https:// ${urlKey}`),
    ...onlyIf(!given.has("authModes"), "authMode", "without authModes"),
    ...Object.entries(modes).flatMap(([mode, keys]) =>
      onlyIf(mayUse(mode), keys, `with ${key}: ${mode}`),
    ),
    ...onlyIf(!mayUse("bearer") || !given.has("bearerToken"), "token", "without bearerToken"),
  ];
}
