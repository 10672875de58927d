import { createServer } from "node:https";
import { describe, expect, it, onTestFinished } from "vitest";
import { systemClock } from "../../src/kube/clock.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import { eventually } from "../support/processes.ts";
import { receiver, senderFor } from "../support/sender.ts";

const retry = (text: string) => ({ kind: "retry", message: expect.stringContaining(text) });

describe("the sender", () => {
  it.each([
    [204, "delivered"],
    [301, "retry"],
    [307, "retry"],
    [400, "refused"],
    [401, "refused"],
    [404, "refused"],
    [408, "retry"],
    [410, "gone"],
    [429, "retry"],
    [500, "retry"],
  ])("takes %i as %s, follows no redirect and quotes no body", async (status, kind) => {
    const { url, received } = await receiver(({ path }, response) =>
      response.writeHead(status, { location: "/elsewhere" }).end(`Cannot POST ${path}`),
    );
    for (const type of ["webhook", "slack", "teams", "alertmanager", "ping"]) {
      const answer = await senderFor({ type, url: `${url}/private?token=private` })();
      expect(answer).toEqual({ kind, message: expect.stringContaining(String(status)) });
      expect(answer.message).not.toContain("private");
    }
    expect(received).toHaveLength(5);
  });

  it.each([
    ["120", 120_000],
    ["Sun, 01 Mar 2026 02:01:30 GMT", 90_000],
    ["99999999999", 3_600_000],
    ["Sun, 01 Mar 2026 01:00:00 GMT", undefined],
    ["soon", undefined],
    ["-5", undefined],
  ])("reads Retry-After: %s by the receiver's clock", async (value, afterMs) => {
    const headers = { "retry-after": value, date: "Sun, 01 Mar 2026 02:00:00 GMT" };
    const { url } = await receiver((_, response) => response.writeHead(429, headers).end());
    expect(await senderFor({ type: "webhook", url })()).toEqual({ ...retry("429"), afterMs });
  });

  it("gives up at the deadline, and at once when it is stopped", async () => {
    let closed = 0;
    const { url, received } = await receiver((_, response) => response.on("close", () => closed++));
    const term = new AbortController();
    const sending = senderFor({ type: "webhook", url, metadata: { timeout: "60s" } })(
      undefined,
      term.signal,
    );
    await eventually(() => expect(received).toHaveLength(1));
    term.abort();
    expect(await sending).toMatchObject({ kind: "retry" });
    await eventually(() => expect(closed).toBe(1), 5000);
    const hasty = senderFor({ type: "webhook", url, metadata: { timeout: "200ms" } });
    expect(await hasty()).toEqual(retry("no answer within 0.2 s"));
  });

  it("stops reading an endless answer, whose status still counts", async () => {
    const { url } = await receiver((_, response) => {
      const more = () => response.write(Buffer.alloc(100_000));
      response.on("drain", more);
      more();
    });
    expect(await senderFor({ type: "webhook", url })()).toMatchObject({ kind: "delivered" });
  });

  it("tries again after a broken connection", async () => {
    const { url } = await receiver((_, response) => response.destroy());
    expect(await senderFor({ type: "webhook", url })()).toEqual(retry("closed"));
  });

  it("keeps its connection between deliveries", async () => {
    const { url, server } = await receiver();
    let connections = 0;
    server.on("connection", () => connections++);
    const send = senderFor({ type: "webhook", url });
    for (let i = 0; i < 20; i++) await send();
    expect(connections).toBeLessThanOrEqual(2);
  });

  it("makes many deliveries at once without a warning from Node", async () => {
    const warnings: string[] = [];
    const record = ({ name }: Error) => warnings.push(name);
    process.on("warning", record);
    onTestFinished(() => void process.off("warning", record));
    const { url } = await receiver();
    const send = senderFor({ type: "alertmanager", url: Array(10).fill(url).join() });
    const { signal } = new AbortController();
    await Promise.all(Array.from({ length: 12 }, () => send(undefined, signal)));
    expect(warnings).not.toContain("MaxListenersExceededWarning");
  });

  it("waits for a Secret that is missing or wrong, and quotes none", async () => {
    const secretRefs = [{ parameter: "url", name: "absent", key: "url" }];
    expect(await senderFor({ type: "slack", secretRefs })()).toEqual(retry('no Secret "absent"'));
    const answer = await senderFor({ type: "slack" }, { url: "private" })();
    expect(answer).toEqual(retry("url: must be a URL"));
    expect(answer.message).not.toContain("private");
  });

  it("does not take the refusal of a replaced credential as final", async () => {
    const secrets = { token: "old-token" };
    const { url } = await receiver(({ headers }, response) =>
      response.writeHead(headers.authorization === `Bearer ${secrets.token}` ? 200 : 401).end(),
    );
    let nowMs = 0;
    const clock = { ...systemClock, monotonicMs: () => nowMs };
    const send = senderFor(
      { type: "webhook", url, metadata: { authMode: "bearer" } },
      secrets,
      {},
      clock,
    );
    const kinds = [(await send()).kind];
    [secrets.token, nowMs] = ["new-token", 1000];
    kinds.push((await send()).kind, (await send()).kind);
    expect(kinds).toEqual(["delivered", "retry", "delivered"]);
  });

  it.each(["webhook", "slack", "teams", "pagerduty", "alertmanager", "ping"])(
    "puts the host guard before %s",
    async (type) => {
      const { url, received } = await receiver();
      const secrets = {
        url: `${url}/v2/enqueue`,
        ...(type === "pagerduty" && { routingKey: "key-1" }),
      };
      const send = senderFor({ type }, secrets, { allowedHosts: ["127.0.0.2"] });
      expect(await send()).toEqual(retry("allowedHosts"));
      expect(received).toEqual([]);
    },
  );

  it("verifies the server, and presents a client certificate", async () => {
    const { cert, key } = await selfSign(["localhost"], Date.now());
    const server = createServer({ cert, key, requestCert: true, rejectUnauthorized: false });
    const { port } = await receiver(
      (_, response: any) =>
        response.writeHead(response.socket.getPeerCertificate().raw ? 200 : 403).end(),
      server,
    );
    const spec = { type: "webhook", url: `https://localhost:${port}` };
    expect(await senderFor(spec)()).toEqual(retry("self-signed"));
    expect(await senderFor(spec, { ca: cert })()).toMatchObject({ kind: "refused" });
    expect(await senderFor(spec, { ca: cert, cert, key })()).toMatchObject({ kind: "delivered" });
  });
});
