/** The keys of each type of Notifier, and their rules. Admission and the docs work from them too. */
import type { NotifierSpec, NotifierType } from "../api/notifier.ts";
import {
  inapplicableTls,
  PASSWORD,
  secret,
  TLS_SWITCH,
  USERNAME,
} from "../triggers/common-keys.ts";
import type { ParameterRules } from "../triggers/definition.ts";
import type { Given, KeyFault } from "../triggers/keys.ts";
import type { ParameterFields } from "../triggers/origins.ts";
import { checkParses, checkUrl, faultIf, onlyIf } from "../triggers/rules.ts";
import { parseList, parsePairs } from "../triggers/values.ts";
import {
  AUTH_KEYS,
  checkAuth,
  checkHttpUrl,
  COMMON_KEYS,
  inapplicableAuth,
  inapplicableWithoutHttps,
  urlKey,
  withoutEnv,
} from "./common-keys.ts";
import { parseMailboxes } from "./mailboxes.ts";
import type { Receiver } from "./receiver.ts";
import { parseSigningKeys } from "./signing-keys.ts";

export interface ReceiverDefinition extends ParameterRules {
  /** The code that sends, with its libraries, costs nothing until it is needed. */
  readonly load: () => Promise<{ send: Receiver }>;
}

const MAX_REPLICAS = 10;
const OWN_LABELS = ["alertname", "namespace", "jobconfig"];

function urlIn(given: Given): URL | undefined {
  const text = given.get("url") ?? "";
  return URL.canParse(text) ? new URL(text) : undefined;
}

/** For a receiver whose URL is all that it needs, and so is the credential. */
function bySecretUrl(meaning: string): ParameterRules {
  return {
    required: [["url"]],
    keys: { url: { ...urlKey(meaning), secret: true }, ...COMMON_KEYS },
    check: checkHttpUrl,
    inapplicable: inapplicableWithoutHttps,
  };
}

function checkAlertmanager(given: Given): KeyFault[] {
  const [first = given.get("url"), ...others] = parseList(given.get("url"));
  const labels = parsePairs(given.get("labels") ?? "") ?? [];
  return [
    ...checkAuth(first ? new Map([...given, ["url", first]]) : given),
    ...others.flatMap((url) => checkHttpUrl(new Map([["url", url]]))).slice(0, 1),
    ...faultIf(others.length >= MAX_REPLICAS, "url", `may list at most ${MAX_REPLICAS} replicas`),
    ...faultIf(
      labels.some(([name]) => !/^[a-z_]\w*$/i.test(name)),
      "labels",
      "must have names of letters, digits and _, which start with no digit",
    ),
    ...faultIf(
      labels.some(([name]) => OWN_LABELS.includes(name)),
      "labels",
      `cannot set ${OWN_LABELS.join(", ")}, which tell alerts apart; use another name`,
    ),
  ];
}

function checkEmail(given: Given): KeyFault[] {
  const url = urlIn(given);
  const [malformed] = checkUrl(given, "url", ["smtp", "smtps"]);
  const withoutTls = given.get("tls") === "disable";
  return [
    ...(malformed
      ? [malformed]
      : faultIf(
          url !== undefined && (!url.hostname || url.pathname.length > 1 || url.search !== ""),
          "url",
          "must name only a host and a port, as smtp://mail.example.com:587",
        )),
    ...checkParses(given, "from", (text) => {
      if (parseMailboxes(text).length > 1)
        throw new Error("must be one address; remove the others");
    }),
    ...checkParses(given, "to", parseMailboxes),
    ...faultIf(
      withoutTls && url?.protocol === "smtps:",
      "tls",
      "cannot be disabled for smtps://; remove it, or use smtp://",
    ),
    ...faultIf(
      withoutTls && (given.has("password") || Boolean(url?.password)),
      "tls",
      "cannot be disabled with a password, which anybody on the way could read; remove one of them",
    ),
  ];
}

export const RECEIVERS: Readonly<Record<NotifierType, ReceiverDefinition>> = {
  webhook: {
    required: [["url"]],
    keys: withoutEnv({
      url: urlKey("Where to POST"),
      signingKey: secret("Signs each request. Several, with spaces between, each sign it"),
      ...AUTH_KEYS,
      ...COMMON_KEYS,
    }),
    check: (given) => [...checkAuth(given), ...checkParses(given, "signingKey", parseSigningKeys)],
    inapplicable: inapplicableAuth,
    load: () => import("./webhook.ts"),
  },
  slack: { ...bySecretUrl("That of an incoming webhook"), load: () => import("./slack.ts") },
  teams: { ...bySecretUrl("That of a workflow's webhook"), load: () => import("./teams.ts") },
  pagerduty: {
    required: [["routingKey"]],
    keys: withoutEnv({
      routingKey: secret("The key of a service's Events API v2 integration"),
      severity: {
        meaning: "That of each incident",
        holds: ["critical", "error", "warning", "info"],
        default: "error",
      },
      url: { ...urlKey("The Events API"), default: "https://events.pagerduty.com/v2/enqueue" },
      ...COMMON_KEYS,
    }),
    check: (given) => [
      ...checkHttpUrl(given),
      ...faultIf(
        urlIn(given)?.pathname.endsWith("/v2/enqueue") === false,
        "url",
        "must end in /v2/enqueue, as https://events.eu.pagerduty.com/v2/enqueue",
      ),
    ],
    inapplicable: inapplicableWithoutHttps,
    load: () => import("./pagerduty.ts"),
  },
  alertmanager: {
    required: [["url"]],
    keys: {
      url: urlKey(`That of each replica, with commas between; at most ${MAX_REPLICAS}`),
      labels: { meaning: "More labels, as `team=payments,severity=critical`", holds: "pairs" },
      ...AUTH_KEYS,
      ...COMMON_KEYS,
    },
    check: checkAlertmanager,
    inapplicable: inapplicableAuth,
    load: () => import("./alertmanager.ts"),
  },
  email: {
    required: [["url"], ["from"], ["to"]],
    keys: withoutEnv({
      url: urlKey("`smtp://HOST:587` for STARTTLS, or `smtps://HOST:465`"),
      from: { meaning: "The sender", from: ["secretRefs", "metadata"] },
      to: { meaning: "The recipients, with commas between", from: ["secretRefs", "metadata"] },
      username: { ...USERNAME, requires: "password" },
      password: { ...PASSWORD, requires: "username" },
      tls: { ...TLS_SWITCH, meaning: "Whether `smtp://` uses STARTTLS", default: "enable" },
      ...COMMON_KEYS,
    }),
    check: checkEmail,
    inapplicable: (given) => [
      ...inapplicableTls(given, given.get("tls") !== "disable", "with tls: enable"),
      ...onlyIf(!urlIn(given)?.username, "username password", "with a url that has no user"),
    ],
    load: () => import("./email.ts"),
  },
  ping: { ...bySecretUrl("The check's ping URL"), load: () => import("./ping.ts") },
};

/** `spec.url` is the parameter `url`. */
export function parameterFieldsOf({ url, metadata, secretRefs }: NotifierSpec): ParameterFields {
  return { metadata: { ...metadata, url: url ?? "" }, secretRefs };
}
