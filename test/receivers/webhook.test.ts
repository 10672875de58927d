import { randomBytes } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { describe, expect, it } from "vitest";
import { MARKUP, notification, receiver, senderFor, TEST } from "../support/sender.ts";

describe("webhook", () => {
  it("posts the notification as one object", async () => {
    const { url, received } = await receiver();
    expect(await senderFor({ type: "webhook", url: `${url}/hook?a=1` })()).toEqual({
      kind: "delivered",
      message: "the receiver answered 200 OK",
    });
    expect(received).toMatchObject([
      {
        method: "POST",
        path: "/hook?a=1",
        headers: { "content-type": "application/json", "webhook-id": "a1b2c3" },
      },
    ]);
    expect(received[0]!.headers).not.toHaveProperty("webhook-signature");
    expect(JSON.parse(received[0]!.body)).toEqual({ ...notification(), notifier: "team" });
  });

  it("has null for a Job that there is not", async () => {
    const { url, received } = await receiver();
    await senderFor({ type: "webhook", url })([TEST]);
    expect(JSON.parse(received[0]!.body)).toMatchObject({ job: null, scheduledTime: null });
  });

  it("is verified by the library of Standard Webhooks, with each key of a rotation", async () => {
    const [old, current, other] = [24, 64, 32].map(
      (n) => `whsec_${randomBytes(n).toString("base64")}`,
    );
    const { url, received } = await receiver();
    const send = senderFor({ type: "webhook", url }, { signingKey: `${current} ${old}\n` });
    await send([notification({ id: "with.dots", message: MARKUP })]);
    const { body, headers } = received[0] as any;
    expect(headers["webhook-id"]).not.toContain(".");
    for (const key of [old, current])
      expect(new Webhook(key!).verify(body, headers)).toMatchObject({ message: MARKUP });
    expect(() => new Webhook(other!).verify(body, headers)).toThrow();
  });

  it.each<[string, Record<string, string>, object]>([
    ["basic", { username: "a", password: "b" }, { authorization: "Basic YTpi" }],
    ["bearer", { bearerToken: "abc" }, { authorization: "Bearer abc" }],
    ["custom", { customAuthHeader: "X-Key", customAuthValue: "abc" }, { "x-key": "abc" }],
  ])("logs in by %s", async (authMode, secrets, headers) => {
    const { url, received } = await receiver();
    await senderFor({ type: "webhook", url, metadata: { authMode } }, secrets)();
    expect(received).toMatchObject([{ headers }]);
  });
});
