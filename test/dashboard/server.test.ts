// What the dashboard's server lets through, and to whom.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { request } from "undici";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { linkOf, startUi } from "../../hack/dashboard/browser.ts";
import { JOB_CONFIGS } from "../../src/api/job-config.ts";
import { JOBS } from "../../src/api/job.ts";
import { ACTIONS } from "../../src/dashboard/actions.ts";
import { ROOT } from "../support/fixtures.ts";
import { job, jobConfig } from "../support/objects.ts";
import { scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";
import { reader } from "../support/real-cluster.ts";

const FEEDS = [
  "/api/overview",
  "/api/timeline",
  "/api/jobconfigs/default/one",
  "/api/jobs/default/one",
];
const POSTS = [...ACTIONS.keys()].map((key) => `/api/${key.replace("/", "/default/one/")}`);
const DISABLE = "/api/jobconfigs/default/one/disable";
const folder = scratchFolder();
let local: Awaited<ReturnType<typeof startLocal>>;
let link: string;
let uid: string;

/** Of a feed it reads the first line. With a body it is a POST. */
async function ask(path: string, { body, headers, at = link }: any = {}) {
  const { origin, hash } = new URL(at);
  const answer = await request(origin + path, {
    method: body === undefined ? "GET" : "POST",
    headers: { authorization: `Bearer ${hash.split("=")[1]}`, ...headers },
    body: typeof body === "object" ? JSON.stringify(body) : body,
    reset: true,
  });
  let text = "";
  for await (const chunk of answer.body) if ((text += chunk).endsWith("\n")) break;
  return { status: answer.statusCode, headers: answer.headers, text };
}

const statusOf = async (path: string, options?: object) => (await ask(path, options)).status;
const isDisabled = async () => Boolean((await reader(local).config("one")).spec.schedule.disabled);

beforeAll(async () => {
  local = await startLocal(folder);
  link = await linkOf(local.daemon);
  ({ uid } = (
    await local.client.create(
      JOB_CONFIGS,
      jobConfig("one", { cron: "0 0 1 1 *", command: ["true"] }),
    )
  ).metadata);
  await local.client.create(JOBS, job("one", { configName: "one" }));
});
afterAll(() => local?.stop());

it("serves no data and takes no action without the token", async () => {
  for (const authorization of [undefined, "Bearer ", `Bearer ${"x".repeat(32)}`, "Bearer é"]) {
    const headers = { authorization };
    for (const path of [...FEEDS, "/api/jobs/default/one/log"])
      expect(await statusOf(path, { headers }), path).toBe(401);
    for (const path of [...POSTS, "/api/ticket"])
      expect(await statusOf(path, { headers, body: { uid } }), path).toBe(401);
  }
  expect(await isDisabled()).toBe(false);
});

it.each([
  { host: "dashboard.example" },
  { host: "127.0.0.1.example" },
  { origin: "http://dashboard.example" },
  { origin: "http://127.0.0.1:1" },
  { origin: "null" },
])("refuses %o, even with the token", async (headers) => {
  for (const path of ["/", ...FEEDS]) expect(await statusOf(path, { headers }), path).toBe(403);
  expect(await statusOf(DISABLE, { headers, body: { uid } })).toBe(403);
  expect(await isDisabled()).toBe(false);
});

it("listens on loopback alone", () => {
  const port = Number(new URL(link).port).toString(16).toUpperCase().padStart(4, "0");
  const listeners = readFileSync("/proc/net/tcp", "utf8").match(
    new RegExp(`\\w+:${port}(?= 0+:0000 0A)`, "g"),
  );
  expect(listeners).toEqual([`0100007F:${port}`]);
});

it("gives every answer a strict policy, and none the cluster's credentials", async () => {
  const secret = /token: (\w+)/.exec(readFileSync(local.kubeconfig, "utf8"))![1]!;
  for (const path of ["/", "/main.js", "/absent", ...FEEDS]) {
    const { headers, text, status } = await ask(path);
    expect(status).toBe(path === "/absent" ? 404 : 200);
    expect(headers["content-security-policy"]).toMatch(
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    );
    expect(text + JSON.stringify(headers)).not.toContain(secret);
  }
});

it("reads no file but its own, and asks the cluster for no other object", async () => {
  for (const path of [
    "/..%2f..%2fpackage.json",
    "/api/secrets/default/one",
    "/api/jobs/default/one/log?pod=other",
  ])
    expect(await statusOf(path), path).toBe(404);
  for (const path of ["/api/jobs/default/..%2fone", "/api/overview?namespace=a/b"])
    expect(await statusOf(path), path).toBe(400);
});

it.each([
  ["{", 400, "JSON"],
  [{}, 400, "uid"],
  [{ uid: "of-a-namesake" }, 409, "deleted, or made anew"],
])("refuses the body %j", async (body, status, text) => {
  expect(await ask(DISABLE, { body })).toMatchObject({
    status,
    text: expect.stringContaining(text),
  });
  expect(await isDisabled()).toBe(false);
});

it("refuses every action under --read-only, and has a token of its own", async () => {
  const ui = startUi(join(folder, "ui.log"), "--kubeconfig", local.kubeconfig, "--read-only");
  onTestFinished(async () => void (await ui.stop()));
  const at = await linkOf(ui);
  for (const path of POSTS) expect(await statusOf(path, { at, body: { uid } }), path).toBe(403);
  expect(await statusOf("/api/overview", { at })).toBe(200);
  expect(await statusOf("/api/overview", { at: link.replace(/#.*/, new URL(at).hash) })).toBe(401);
  expect(await isDisabled()).toBe(false);
});

it("acts for the holder of the token", async () => {
  expect(
    await statusOf(DISABLE, { body: { uid }, headers: { origin: new URL(link).origin } }),
  ).toBe(200);
  expect(await isDisabled()).toBe(true);
});

it("says so when its port is taken", async () => {
  const { port } = new URL(link);
  const { status, stderr } = await tenpuAsync(["ui", "--no-open", "--port", port], {
    KUBECONFIG: local.kubeconfig,
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining(port)]);
});

it("ships less than 150 kB of assets, gzipped", () => {
  const sizes = readdirSync(join(ROOT, "dist/page")).map(
    (name) => gzipSync(readFileSync(join(ROOT, "dist/page", name))).length,
  );
  expect(sizes.reduce((a, b) => a + b)).toBeLessThan(150_000);
});
