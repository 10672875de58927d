// Commands against an API server that has no operator.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pino } from "pino";
import { afterAll, beforeAll, expect, it } from "vitest";
import { stringify } from "yaml";
import { CUSTOM_RESOURCES, definitionOf } from "../../src/api/crd.ts";
import { NOTIFIERS } from "../../src/api/notifier.ts";
import { inCluster } from "../../src/cli/cluster.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { connect } from "../../src/kube/credentials.ts";
import { HttpTransport } from "../../src/kube/http-transport.ts";
import type { LocalServer } from "../../src/local/api/server.ts";
import { kubeconfigFor, LocalCluster } from "../../src/local/cluster.ts";
import { examine } from "../../src/manage/doctor.ts";
import { job, jobConfig, notifier } from "../support/objects.ts";
import { scratchFolder, tenpu, tenpuAsync } from "../support/processes.ts";

const kubeconfig = join(scratchFolder(), "kubeconfig");
const log = pino({ enabled: false });
const cluster = new LocalCluster({ log, env: {}, settingsSources: [], onLog: () => undefined });
const run = (line: string) => tenpuAsync(line.split(" "), { KUBECONFIG: kubeconfig });
const validate = (...objects: object[]) =>
  tenpu(["validate", "-f", "-"], objects.map((each) => stringify(each)).join("---\n"));
const HOOK = { type: "webhook", url: "http://127.0.0.1:1/private" };
let server: LocalServer;

beforeAll(async () => {
  server = await cluster.listen();
  writeFileSync(kubeconfig, kubeconfigFor(server));
  const matchExpressions = [{ key: "tier", operator: "NotIn", values: ["a", "b"] }];
  cluster.apply(
    notifier("team", { ...HOOK, selector: { matchLabels: { x: "y" }, matchExpressions } }),
  );
});
afterAll(() => Promise.all([server.close(), cluster.node.stop(0)]));

it("validate checks a Notifier, and tells it from a JobConfig of the same name", () => {
  const objects = [
    jobConfig("a"),
    notifier("a", { url: undefined }),
    job("b", { configName: "a", optionValues: '{"c":1}' }),
  ];
  const { status, stderr } = validate(...objects);
  expect(status).toBe(1);
  expect(stderr).toContain("error: Notifier a: spec.url: is required; add it");
  expect(stderr).toContain("Job b: spec.optionValues");
});

it.each([
  [{ apiVersion: "execution.furiko.io/v1alpha1" }, "apiVersion: must be tenpu.dev/v1alpha1"],
  [{ kind: "Notifer" }, 'did you mean "Notifier"?'],
])("validate mends the type %j", (changes, message) => {
  expect(validate({ ...notifier("a", HOOK), ...changes })).toMatchObject({
    stdout: expect.stringContaining("1 error"),
    stderr: expect.stringContaining(message),
  });
});

it.concurrent("list, get and completion know the kind, and show no URL", async () => {
  expect((await run("list notifiers")).stdout).toMatch(
    /team +webhook +x=y,tier notin \(a,b\) .* no operator has seen it yet/,
  );
  const { stdout } = await run("get tn team");
  expect(stdout).toMatch(/Events: +Failed, Recovered/);
  expect(stdout).not.toContain("private");
  expect((await run("list notifiers -o name")).stdout).toBe("notifier.tenpu.dev/team\n");
  expect((await run("__complete -- notify test t")).stdout).toBe("team\n");
});

it.concurrent("notify test fails for a wrong name, and when no operator answers", async () => {
  expect(await run("-n default notify test tean")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('did you mean "team"?'),
  });
  expect(await run("notify test team --timeout 1")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("no operator has answered within 1 s, and none is running"),
  });
});

it.concurrent("doctor reports a Notifier that is not Ready", async () => {
  expect((await run("doctor")).stdout).toMatch(/warning +Notifiers +team is not Ready/);
});

it.concurrent("doctor does not fail a cluster that lacks their CRD", async () => {
  const http = new HttpTransport(await connect(kubeconfig, {}), systemClock);
  const send: HttpTransport["send"] = async (request, signal) => {
    const custom = CUSTOM_RESOURCES.find(({ resource }) =>
      request.path.includes(`customresourcedefinitions/${resource.plural}.`),
    );
    if (request.path.includes(NOTIFIERS.plural))
      return { status: 404, body: Readable.from(["404 page not found"]) };
    if (custom) return { status: 200, body: Readable.from([JSON.stringify(definitionOf(custom))]) };
    return http.send(request, signal);
  };
  const client = new KubeClient({ transport: { send }, clock: systemClock });
  const checks = await inCluster({ kubeconfig }, (session) => examine({ ...session, client }));
  await http.close();
  expect(checks.filter(({ name }) => name === "CRDs" || name === "Notifiers")).toMatchObject([
    { result: "ok" },
    { result: "warning", message: expect.stringContaining("their CRD is missing") },
  ]);
});
