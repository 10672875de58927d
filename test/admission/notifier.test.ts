import { describe, expect, it } from "vitest";
import { formatFinding } from "../../src/admission/findings.ts";
import { review } from "../../src/admission/review.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";

function findings(spec: object) {
  const metadata = { namespace: "default", name: "team" };
  const object: any = { apiVersion: "tenpu.dev/v1alpha1", kind: "Notifier", metadata, spec };
  const { errors, warnings } = review({ object }, { settings: DEFAULT_SETTINGS, nowMs: 0 });
  return { errors: errors.map(formatFinding), warnings: warnings.map(formatFinding) };
}

const refs = (...names: string[]) => names.map((parameter) => ({ parameter, name: "s", key: "k" }));
const webhook = (metadata: object, more = {}) => ({
  type: "webhook",
  url: "http://a",
  metadata,
  ...more,
});
const email = (metadata: object, more = {}) => ({
  type: "email",
  url: "smtp://a",
  metadata: { from: "a@example.com", to: "b@example.com", ...metadata },
  ...more,
});
const alertmanager = (labels: string) => ({
  type: "alertmanager",
  url: "http://a",
  metadata: { labels },
});

describe("a Notifier", () => {
  it.each<[object, string]>([
    [{ type: "webhook" }, "spec.url: is required; add it"],
    [{ type: "slack" }, "spec.secretRefs: url is required; add { parameter: url,"],
    [{ type: "pagerduty" }, "spec.secretRefs: routingKey is required"],
    [
      { type: "webhook", url: "a.example.com/hook" },
      "spec.url: must be a URL that starts with http://",
    ],
    [
      { type: "webhook", metadata: { url: "http://a" } },
      "spec.metadata.url: is not read here; move it to spec.url",
    ],
    [
      webhook({ signingkey: "a" }),
      'spec.metadata.signingkey: "signingkey" is not a key of webhook; did you mean "signingKey"?',
    ],
    [webhook({ passwordFromEnv: "A" }), "is not a key of webhook; remove it, or use one of url,"],
    [webhook({ constructor: "a" }), "is not a key of webhook"],
    [webhook({ signingKey: "hunter2" }), "spec.metadata.signingKey: must be whsec_"],
    [webhook({ timeout: "5 minutes" }), "spec.metadata.timeout: must be milliseconds"],
    [webhook({ ca: "a" }), "spec.metadata.ca: ca applies only with an https:// url"],
    [webhook({ authMode: "bearer" }), "spec.secretRefs: bearerToken is required"],
    [
      webhook({}, { secretRefs: refs("token") }),
      "spec.secretRefs[0].parameter: token applies only with authMode: bearer",
    ],
    [
      webhook({}, { secretRefs: refs("url") }),
      "spec.secretRefs[0].parameter: url is set by spec.url too",
    ],
    [webhook({}, { secretRefs: refs("timeout") }), "timeout cannot come from a Secret"],
    [
      webhook({ authMode: "custom", customAuthHeader: "a b", customAuthValue: "c" }),
      "must be a header's name",
    ],
    [webhook({}, { heartbeatSeconds: 60 }), "spec.heartbeatSeconds: is only for the type ping"],
    [
      { type: "pagerduty", url: "https://a", secretRefs: refs("routingKey") },
      "spec.url: must end in /v2/enqueue",
    ],
    [
      { type: "pagerduty", metadata: { severity: "eror" }, secretRefs: refs("routingKey") },
      'did you mean "error"?',
    ],
    [{ type: "alertmanager", url: "http://a,b:9093" }, "spec.url: must be a URL"],
    [{ type: "alertmanager", url: "," }, "spec.url: must be a URL"],
    [alertmanager("team"), "spec.metadata.labels: must be written as a=1,b=2"],
    [alertmanager("a-b=1"), "spec.metadata.labels: must have names of letters"],
    [alertmanager("namespace=other"), "spec.metadata.labels: cannot set alertname, namespace"],
    [email({ to: "" }), "spec.metadata.to: is required"],
    [email({ to: "a@example.com; b@example.com" }), "spec.metadata.to: must be written as"],
    [email({ to: "A\r\nBcc: c <a@example.com>" }), "spec.metadata.to: must be written as"],
    [email({ from: "a@example.com,b@example.com" }), "spec.metadata.from: must be one address"],
    [
      email({}, { url: "mail.example.com:587" }),
      "spec.url: must be a URL that starts with smtp://",
    ],
    [email({}, { url: "smtp://a?secure=true" }), "spec.url: must name only a host and a port"],
    [email({ username: "a" }), "spec.secretRefs: password is required"],
    [
      email({ tls: "disable" }, { url: "smtps://a" }),
      "spec.metadata.tls: cannot be disabled for smtps://",
    ],
    [
      email({ tls: "disable" }, { secretRefs: refs("username", "password") }),
      "cannot be disabled with a password",
    ],
  ])("%j is refused", (spec, message) => {
    expect(findings(spec).errors).toEqual([expect.stringContaining(message)]);
  });

  it.each([
    { type: "slack", secretRefs: refs("url", "ca") },
    { type: "pagerduty", secretRefs: refs("routingKey", "ca") },
    webhook({ authMode: "basic", username: "a" }, { secretRefs: refs("password", "signingKey") }),
    { type: "alertmanager", url: "http://a:9093, http://b:9093" },
    email({ to: '"Ops team" <ops+tenpu@example.com>, root@localhost,' }),
  ])("%j is accepted", (spec) => {
    expect(findings(spec)).toEqual({ errors: [], warnings: [] });
  });

  it.each([
    { type: "slack", url: "https://example.com/private" },
    { type: "webhook", url: "https://a:private@example.com" },
    { type: "pagerduty", metadata: { routingKey: "private" } },
  ])("%j gets a warning that does not repeat the credential", (spec) => {
    expect(findings(spec)).toEqual({
      errors: [],
      warnings: [
        expect.stringMatching(/^[\w.]+: holds a credential [\w ]+; move it to secretRefs$/),
      ],
    });
  });
});
