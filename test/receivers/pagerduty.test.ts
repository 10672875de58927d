import { describe, expect, it } from "vitest";
import { PROBLEMS } from "../../src/api/notification.ts";
import { notification, senderFor, TEST } from "../support/sender.ts";
import { fakePagerDuty, ROUTING_KEY } from "./fakes.ts";

async function start(routingKey = ROUTING_KEY) {
  const fake = await fakePagerDuty();
  return { ...fake, send: senderFor({ type: "pagerduty", url: fake.url }, { routingKey }) };
}

describe("pagerduty", () => {
  it("opens one incident for each JobConfig, until it recovers", async () => {
    const { send, incidents } = await start();
    for (const event of PROBLEMS)
      expect(await send([notification({ event, id: event })])).toMatchObject({ kind: "delivered" });
    await send([notification({ jobConfig: "other", message: "語".repeat(5000) })]);
    expect(incidents()).toMatchObject([
      { summary: "default/payout failed: exited with code 3", severity: "error" },
      { source: "default/other" },
    ]);
    await send([notification({ event: "Recovered" })]);
    expect(incidents()).toMatchObject([{ source: "default/other" }]);
  });

  it("neither opens nor resolves one for a start, a success or a trial", async () => {
    const { send, incidents, changes } = await start();
    await send([notification({ event: "Slow" })]);
    for (const each of [
      notification({ event: "Started" }),
      notification({ event: "Succeeded" }),
      TEST,
    ])
      expect(await send([each])).toMatchObject({ kind: "delivered" });
    expect([incidents().length, changes.length]).toEqual([1, 3]);
  });

  it("names the key that is wrong, without its value", async () => {
    const { send } = await start("wrong-key");
    expect(await send()).toEqual({
      kind: "refused",
      message: "the receiver answered 400 Bad Request; check the routingKey",
    });
  });
});
