import { describe, expect, it } from "vitest";
import { notification, receiver, senderFor } from "../support/sender.ts";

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
});
