import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { jobConfig, settingsMap } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";
import { fakeGitHub, jobs, run } from "../triggers/fake-github.ts";
import { serveJson } from "../triggers/serve-json.ts";

const folder = scratchFolder();
const TOKEN = "ghp_good";
const secretRefs = [{ parameter: "personalAccessToken", name: "github", key: "token" }];
const secret = (fields: object = { stringData: { token: TOKEN } }) => ({
  apiVersion: "v1",
  kind: "Secret",
  metadata: { name: "github" },
  ...fields,
});

let written = 0;
function fileOf(...objects: (object | string)[]) {
  const file = join(folder, `${++written}.yaml`);
  const texts = objects.map((each) => (typeof each === "string" ? each : stringify(each)));
  writeFileSync(file, texts.join("---\n"));
  return file;
}

const kubeconfigFor = (server: string) =>
  fileOf({
    "current-context": "c",
    contexts: [{ name: "c", context: { cluster: "c" } }],
    clusters: [{ name: "c", cluster: { server } }],
  });

async function start() {
  const github = await fakeGitHub({ shop: [run(jobs(5))] });
  const metadata = {
    githubApiURL: github.origin,
    owner: "acme",
    runnerScope: "org",
    repos: "shop",
  };
  const trigger = (more = {}, name?: string) => ({
    type: "github-runner",
    name,
    metadata: { ...metadata, ...more },
    secretRefs,
  });
  const config = (scale = {}, rest = {}, name = "ci") =>
    jobConfig(name, { scale: { triggers: [trigger()], ...scale }, ...rest });
  return { github, metadata, trigger, config };
}

async function test(file: string, ...args: string[]) {
  const result = await tenpuAsync(["trigger", "test", "-f", file, ...args]);
  expect(result.stdout + result.stderr).not.toMatch(/ghp_|Z2hw/);
  return result;
}

it("prints each value and the Jobs that would start, with a Secret from the files", async () => {
  const { config, trigger } = await start();
  const triggers = [trigger({ targetWorkflowQueueLength: "2" })];
  expect(await test(fileOf(config({ triggers }), secret()))).toMatchObject({
    status: 0,
    stderr: "",
    stdout: `JOBCONFIG    TRIGGER         VALUE   TARGET   ACTIVE   JOBS
default/ci   github-runner   5       2        true     3

With no Job running, default/ci would start 3 Jobs.
`,
  });
});

it("exits 1 for a trigger that fails, and still shows the others and what limits them", async () => {
  const { config, trigger } = await start();
  const file = fileOf(
    config({ maxReplicaCount: 4, triggers: [trigger({}, "good"), trigger({ repos: "x" }, "bad")] }),
    config({ paused: true }, {}, "paused"),
    config({}, { policy: "Forbid" }, "single"),
    secret({ data: { token: btoa(TOKEN) } }),
  );
  const { status, stdout } = await test(file, "-o", "json");
  const bad = { name: "bad", type: "github-runner", error: expect.stringContaining('"acme/x"') };
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    [
      { name: "ci", jobs: 4, triggers: [{ name: "good", value: 5, active: true, jobs: 4 }, bad] },
      { name: "paused", jobs: 0, message: "scaling is paused" },
      { name: "single", jobs: 1, message: expect.stringContaining("Forbid") },
    ],
  ]);
  expect(await test(file, "single")).toMatchObject({ status: 0 });
});

it("reads a ScaledJob with its TriggerAuthentication", async () => {
  const { metadata } = await start();
  const keda = (kind: string, spec: object) => ({
    apiVersion: "keda.sh/v1alpha1",
    kind,
    metadata: { name: "ci" },
    spec,
  });
  const file = fileOf(
    keda("ScaledJob", {
      jobTargetRef: { template: { spec: { containers: [{ name: "main", image: "runner" }] } } },
      triggers: [{ type: "github-runner", metadata, authenticationRef: { name: "ci" } }],
    }),
    keda("TriggerAuthentication", { secretTargetRef: secretRefs }),
    secret(),
  );
  expect((await test(file, "-n", "team")).stdout).toContain("team/ci would start 5 Jobs.");
});

it("says what is wrong with its input, and then asks no source", async () => {
  const { github, config } = await start();
  const broken = `${stringify(secret({}))}stringData:\n  token: *${TOKEN}\n`;
  for (const [objects, message] of [
    [[config()], /Secret "github" is not among the files, and the cluster cannot be asked/],
    [[config(), secret({ data: { token: `${TOKEN}!` } })], /data.token: .*base64/],
    [[config(), broken], /must be in quotes/],
    [[config({ pollingInterval: 0 }), secret()], /pollingInterval/],
    [[jobConfig("plain")], /no JobConfig with spec.scale/],
  ] as const) {
    const { status, stdout, stderr } = await test(fileOf(...objects));
    expect([status, stdout + stderr]).toEqual([1, expect.stringMatching(message)]);
  }
  expect(github.seen).toEqual([]);
});

it("takes a Secret from the cluster if it is not in the files", async () => {
  const { config } = await start();
  const local = await startLocal(folder, "-f", fileOf(secret()));
  onTestFinished(async () => void (await local.stop()));
  const file = fileOf(config());
  await eventually(async () =>
    expect((await test(file, "--kubeconfig", local.kubeconfig)).stdout).toContain("start 5 Jobs"),
  );
});

it("does not blame the operator for a Secret that the user may not read", async () => {
  const [{ config }, api] = [await start(), await serveJson(() => ({ status: 403 }))];
  const kubeconfig = kubeconfigFor(api.origin);
  const { status, stdout } = await test(fileOf(config()), "--kubeconfig", kubeconfig);
  expect([status, stdout]).toEqual([1, expect.stringMatching(/cluster does not allow you/)]);
});

it("gets a ServiceAccount's token from the cluster, and exchanges it as the files' settings say", async () => {
  const annotations = { "eks.amazonaws.com/role-arn": "arn:aws:iam::123456789012:role/reader" };
  const credentials = `<AccessKeyId>ASIA1</AccessKeyId><SecretAccessKey>ghp_1</SecretAccessKey><SessionToken>ghp_2</SessionToken><Expiration>2100-01-01T00:00:00Z</Expiration>`;
  const bodies: Record<string, unknown> = {
    "/api/v1/namespaces/default/serviceaccounts/reader": {
      metadata: { name: "reader", uid: "u", annotations },
    },
    "/apis/authentication.k8s.io/v1/selfsubjectreviews": {
      status: { userInfo: { username: "ada" } },
    },
    "/api/v1/namespaces/default/serviceaccounts/reader/token": { status: { token: "ghp_3" } },
    "/": `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>${credentials}</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`,
    "/sqs": {
      Attributes: { ApproximateNumberOfMessages: "9", ApproximateNumberOfMessagesNotVisible: "2" },
    },
  };
  const { origin, seen } = await serveJson(({ pathname }) => ({ body: bodies[pathname] }));
  const metadata = { queueURL: "q", awsRegion: "eu-west-1", awsEndpoint: `${origin}/sqs` };
  const file = fileOf(
    jobConfig("a", {
      scale: { triggers: [{ type: "aws-sqs-queue", serviceAccountName: "reader", metadata }] },
    }),
    settingsMap({
      cloudIdentity: { awsStsEndpoint: origin },
      triggers: { allowedHosts: ["127.0.0.1"] },
    }),
  );
  expect((await test(file, "--kubeconfig", kubeconfigFor(origin))).stdout).toContain(
    "start 3 Jobs",
  );
  expect(seen.map(({ url }) => url.pathname)).toEqual(Object.keys(bodies));
});

it("under the operator, a shared value that outlives its Jobs does not start them again", async () => {
  const { github, config } = await start();
  // The workflow jobs are over as soon as they have been counted, but the count serves for 4 s.
  github.intercept = ({ pathname }) => {
    const counted = github.seen.some(({ url, status }) => status && url.pathname.endsWith("/jobs"));
    if (counted && pathname.endsWith("/runs")) github.repos.shop = [];
  };
  const runner = config({ pollingInterval: 1 }, { command: ["echo", "ran"] });
  const local = await startLocal(folder, "-f", fileOf(secret(), runner));
  onTestFinished(async () => void (await local.stop()));
  await eventually(() => expect(github.seen.length).toBeGreaterThanOrEqual(7));
  await eventually(async () =>
    expect((await reader(local).config("ci")).status).toMatchObject({
      active: 0,
      lastResult: "Success",
      scale: { triggers: [{ value: 0 }] },
    }),
  );
  expect(new Set(local.daemon.log.match(/ci\.t\w+/g)).size).toBe(5);
});

it("tenpu local prints what a poll has read, and how many Jobs it starts", async () => {
  const { config } = await start();
  // The status holds only the latest poll, so a second one could replace it before it is written.
  const runner = config(
    { pollingInterval: 3600, maxReplicaCount: 4 },
    { command: ["sleep", "600"] },
  );
  const local = await startLocal(folder, "-f", fileOf(secret(), runner));
  onTestFinished(async () => void (await local.stop()));
  await eventually(() =>
    expect(local.daemon.log).toContain("JobConfig ci github-runner reads 5; starting 4"),
  );
});
