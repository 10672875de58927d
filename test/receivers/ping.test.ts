import { describe, expect, it } from "vitest";
import { notification, receiver, senderFor, TEST } from "../support/sender.ts";
import { fakeHealthchecks } from "./fakes.ts";

describe("ping", () => {
  it("pairs each Job's start with its end", async () => {
    const { url, pings } = await fakeHealthchecks();
    const send = senderFor({ type: "ping" }, { url });
    const steps = [
      ["Started", "a"],
      ["Started", "b"],
      ["Slow", "a"],
      ["Succeeded", "b"],
      ["Failed", "a"],
    ] as const;
    for (const [event, job] of steps) await send([notification({ event, job })]);
    const [a, b] = pings.map(({ rid }) => rid);
    expect(a).not.toBe(b);
    expect(pings).toMatchObject([
      { action: "start", rid: a },
      { action: "start", rid: b },
      { action: "fail", rid: null },
      { action: "success", rid: b },
      { action: "fail", rid: a, body: expect.stringContaining("exited with code 3") },
    ]);
  });

  it("counts a trial as a heartbeat, but never as a Job's success", async () => {
    const { url, pings } = await fakeHealthchecks();
    await senderFor({ type: "ping", url })([TEST]);
    for (const event of ["Test", "Heartbeat"] as const)
      await senderFor({ type: "ping", url, heartbeatSeconds: 60 })([{ ...TEST, event }]);
    expect(pings.map(({ action }) => action)).toEqual(["log", "success", "success"]);
  });

  it("keeps the URL's query", async () => {
    const { url, received } = await receiver();
    await senderFor({ type: "ping", url: `${url}/key/slug/?create=1` })();
    expect(received[0]!.path).toMatch(/^\/key\/slug\/fail\?create=1&rid=/);
  });

  it("sees the failure in a 200", async () => {
    const { url } = await fakeHealthchecks();
    const send = senderFor({ type: "ping", url });
    const kinds = [];
    for (let i = 0; i < 6; i++) kinds.push((await send()).kind);
    expect(kinds.slice(4)).toEqual(["delivered", "retry"]);
    expect(await senderFor({ type: "ping", url: `${url}0` })()).toMatchObject({ kind: "refused" });
  });
});
