import { writeFileSync } from "node:fs";
import jsonPatch from "fast-json-patch";
import { pino } from "pino";
import { Agent, request } from "undici";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { LIMITS } from "../../src/api/limits.ts";
import { DEFAULT_SETTINGS } from "../../src/api/settings.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import { certificateFiles } from "../../src/operator/webhook-certificate.ts";
import { WebhookServer } from "../../src/operator/webhook-server.ts";
import { API_VERSION, job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder } from "../support/processes.ts";

const TOKEN = "0123456789abcdefghij";
const PRIVATE = {
  ...jobConfig("private", {
    policy: "Forbid",
    command: ["hidden-command"],
    options: [{ type: "Select", name: "hidden", required: true, select: { values: ["hidden-a"] } }],
  }),
  metadata: { namespace: "default", name: "private", uid: "hidden-uid" },
};

const folder = scratchFolder();
const stopping = new AbortController();
let [port, authority] = [0, ""];
let stopped: Promise<void>;

async function issue() {
  const { cert, key } = await selfSign(["127.0.0.1"], Date.now());
  writeFileSync(`${folder}/tls.crt`, (authority = cert));
  writeFileSync(`${folder}/tls.key`, key);
  writeFileSync(`${folder}/token`, `${TOKEN}\n`);
}

async function post(body: string, path = `/admit/${TOKEN}?timeout=5s`) {
  const dispatcher = new Agent({ connect: { ca: authority } });
  try {
    const response = await request(`https://127.0.0.1:${port}${path}`, {
      method: "POST",
      body,
      dispatcher,
    });
    return { status: response.statusCode, text: await response.body.text() };
  } finally {
    await dispatcher.destroy();
  }
}
const ask = (object: object, path?: string) =>
  post(JSON.stringify({ request: { uid: "7", namespace: "default", object } }), path);

beforeAll(async () => {
  const operator: any = {
    settings: { current: DEFAULT_SETTINGS },
    client: {
      get: async (_: unknown, { name }: any) => {
        if (name === "a") throw new Error("down");
        return name === "private" ? PRIVATE : undefined;
      },
    },
  };
  const clock = {
    ...systemClock,
    after: (ms: number, run: () => void) => systemClock.after(ms / 100, run),
  };
  const server = new WebhookServer(operator, {
    clock,
    log: pino({ enabled: false }),
    random: Math.random,
  });
  port = await server.listen({ host: "127.0.0.1", port: 0 });
  await issue();
  stopped = server.run(certificateFiles(folder), stopping.signal);
  await eventually(() => expect(server.ready).toBe(true));
});
afterAll(() => (stopping.abort(), stopped));

describe("the webhook server", () => {
  it("answers with a patch that applies, and warnings", async () => {
    const object = JSON.parse(JSON.stringify(jobConfig("a", { cron: "0 0 * * * *" })));
    const { response } = JSON.parse((await ask(object)).text);
    expect(response).toMatchObject({
      uid: "7",
      allowed: true,
      warnings: [expect.stringContaining("six fields")],
    });
    expect(
      jsonPatch.applyPatch(object, JSON.parse(atob(response.patch)), true).newDocument.spec.template
        .spec.maxAttempts,
    ).toBe(1);
  });

  it("refuses with one cause for each field", async () => {
    const { response } = JSON.parse((await ask(jobConfig("a", { cron: "x", timezone: "y" }))).text);
    const causes = [
      { field: "spec.schedule.cron.expression" },
      { field: "spec.schedule.cron.timezone" },
    ];
    expect(response).toMatchObject({
      allowed: false,
      status: { code: 422, reason: "Invalid", details: { causes } },
    });
  });

  it("fails, and so lets the Job in, when it cannot read the JobConfig", async () => {
    expect((await ask(job("j", { configName: "a" }))).status).toBe(500);
  });

  it("tells the API server of a wrong option", async () => {
    const { text } = await ask(job("j", { configName: "private", optionValues: "hidden: b" }));
    expect(JSON.parse(text).response.status.message).toContain("hidden-a");
  });

  it.each(["/admit", "/admit/", `/admit/${TOKEN}0`, `/?/admit/${TOKEN}`])(
    "answers a caller at %s the same, whether or not the JobConfig exists",
    async (path) => {
      const owner = { apiVersion: API_VERSION, kind: "JobConfig", uid: "guess", controller: true };
      const jobs = ["private", "absent"].flatMap((name) => [
        job("j", { configName: name }),
        job("j", { configName: name, optionValues: "hidden: hidden-a" }),
        job("j", { template: template() }, { ownerReferences: [{ ...owner, name }] }),
      ]);
      for (const each of jobs)
        expect(JSON.parse((await ask(each, path)).text).response).toEqual({
          uid: "7",
          allowed: true,
          warnings: [],
        });
    },
  );

  it.each([
    ["{}", 400],
    ["[".repeat(200), 400],
    [" ".repeat(LIMITS.requestBytes.max + 1), 413],
  ])("refuses a malformed request (%#)", async (body, status) => {
    expect((await post(body)).status).toBe(status);
  });

  it("takes up a certificate that cert-manager has renewed", async () => {
    await issue();
    await eventually(async () => expect((await ask(jobConfig("a"))).status).toBe(200));
  });
});
