import { Redis } from "ioredis";
import { afterAll, beforeAll, expect, it } from "vitest";
import { startRedis } from "../../hack/servers/redis.ts";
import { eventually } from "../support/processes.ts";
import { triggerReader } from "../support/trigger-reader.ts";

const password = "s3cret-for-tests";
let started: Awaited<ReturnType<typeof startRedis>>;
let redis: Redis;
let address: string;

beforeAll(async () => {
  started = await startRedis(password);
  address = `localhost:${started.port}`;
  redis = new Redis({ host: "127.0.0.1", port: started.port, password }).on("error", () => {});
  await redis
    .multi()
    .rpush("list", 1, 2, 3)
    .sadd("set", 1, 2)
    .zadd("zset", 1, "a")
    .hset("hash", "a", 1)
    .set("text", 1)
    .exec();
  for (let i = 0; i < 5; i++) await redis.xadd("events", "*", "n", i);
  await redis.xgroup("CREATE", "events", "workers", "0");
  await redis.xreadgroup("GROUP", "workers", "one", "COUNT", 2, "STREAMS", "events", ">");
});
afterAll(async () => {
  redis?.disconnect();
  await started?.server.stop();
});

it.each([
  ["redis", { listName: "list" }, { value: 3, target: 5, active: true }],
  [
    "redis",
    { listName: "set", listLength: 1, activationListLength: 2 },
    { value: 2, target: 1, active: false },
  ],
  ["redis", { listName: "zset" }, { value: 1 }],
  ["redis", { listName: "hash" }, { value: 1 }],
  ["redis", { listName: "absent" }, { value: 0, active: false }],
  ["redis", { listName: "list", databaseIndex: 1 }, { value: 0 }],
  [
    "redis",
    { listName: "list", databaseIndex: 99 },
    { error: expect.stringContaining("out of range") },
  ],
  ["redis", { listName: "text" }, { error: expect.stringContaining("holds a string") }],
  ["redis-streams", { stream: "events", streamLength: 2 }, { value: 5, target: 2 }],
  ["redis-streams", { stream: "events", consumerGroup: "workers" }, { value: 2, target: 5 }],
  [
    "redis-streams",
    { stream: "events", consumerGroup: "workers", lagCount: 1, activationLagCount: 3 },
    { value: 3, target: 1, active: false },
  ],
  ["redis-streams", { stream: "events", consumerGroup: "new", lagCount: 1 }, { value: 5 }],
  ["redis-streams", { stream: "absent", consumerGroup: "new", lagCount: 1 }, { value: 0 }],
  [
    "redis-streams",
    { stream: "events", consumerGroup: "new" },
    { error: expect.stringContaining("NOGROUP") },
  ],
])("%s reads %j", async (type, metadata, expected) => {
  expect(await triggerReader()(type, { address, ...metadata }, { password })).toMatchObject(
    expected,
  );
});

it.each([
  ["redis", { listName: "list" }],
  ["redis-streams", { stream: "events" }],
])("%s names a wrong or missing password", async (type, metadata) => {
  const read = triggerReader();
  expect((await read(type, { address, ...metadata }, { password: "wrong-one" })).error).toContain(
    "WRONGPASS",
  );
  expect((await read(type, { address, ...metadata })).error).toContain("NOAUTH");
});

it("logs in as a user, over TLS that checks the name", async () => {
  await redis.call("ACL", "SETUSER", "reader", "on", ">other-one", "~*", "+@read");
  const [read, port] = [triggerReader(), started.tlsPort];
  const secrets = {
    username: "reader",
    password: "other-one",
    tls: "enable",
    ca: started.server.certificate,
  };
  expect((await read("redis", { host: "localhost", port, listName: "list" }, secrets)).value).toBe(
    3,
  );
  expect(
    (await read("redis", { host: "127.0.0.1", port, listName: "list" }, secrets)).error,
  ).toMatch(/altnames/);
});

it("gives up on a server that stalls, and shares a connection between both types", async () => {
  const read = triggerReader();
  const both = (timeout = "3s") =>
    Promise.all([
      read("redis", { address, timeout, listName: "list" }, { password }, "x"),
      read("redis-streams", { address, timeout, stream: "events" }, { password }, "y"),
    ]);
  expect([await both(), read.connections.size]).toMatchObject([[{ value: 3 }, { value: 5 }], 1]);
  await redis.call("CLIENT", "PAUSE", 1000);
  expect((await both("200"))[0]).toEqual({ error: "no answer within 0.2 s" });
  await eventually(async () => expect(await both()).toMatchObject([{ value: 3 }, { value: 5 }]));
  await started.server.restart(async () =>
    expect(await both()).toEqual([{ error: expect.any(String) }, { error: expect.any(String) }]),
  );
  expect(await both()).toMatchObject([{ value: 3 }, { value: 5 }]);
});
