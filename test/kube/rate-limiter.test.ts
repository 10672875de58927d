import { expect, it } from "vitest";
import { PODS } from "../../src/api/kubernetes.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { rateLimiterOf } from "../../src/kube/rate-limiter.ts";
import { VirtualTime } from "../simulation/virtual-time.ts";

function setUp(writeWindowMs = () => 10_000) {
  const [time, sent] = [new VirtualTime(0), [] as string[]];
  const transport: any = {
    send: async ({ method }: any) => {
      sent.push(`${method} ${time.nowMs()}`);
      return { status: 200, body: [Buffer.from("{}")] };
    },
  };
  const client = new KubeClient({
    transport,
    clock: time,
    writeWindowMs,
    rateLimiter: rateLimiterOf(time, 2),
  });
  const write = (count: number) =>
    Promise.allSettled(Array.from({ length: count }, () => client.delete(PODS, { name: "a" })));
  return { time, sent, client, write };
}

it("spaces writes out after a second's worth, saves up no more, and lets reads pass", async () => {
  const { time, sent, client, write } = setUp();
  void write(4);
  await time.advance(100);
  void client.get(PODS, { name: "a" });
  await time.advance(59_900);
  void write(3);
  await time.advance(60_000);
  expect(sent.join()).toBe(
    "DELETE 0,DELETE 0,GET 100,DELETE 500,DELETE 1000,DELETE 60000,DELETE 60000,DELETE 60500",
  );
});

it("does not send a write whose turn comes after the Lease has been lost", async () => {
  let windowMs = 10_000;
  const { time, sent, write } = setUp(() => windowMs);
  const writes = write(3);
  await time.advance(100);
  windowMs = 0;
  await time.advance(1000);
  expect([sent.length, (await writes).at(-1)!.status]).toEqual([2, "rejected"]);
});
