import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { startRedis } from "../../hack/servers/redis.ts";
import { jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal } from "../support/processes.ts";
import { seeded } from "../support/random.ts";
import { reader } from "../support/real-cluster.ts";
import { triggerReader } from "../support/trigger-reader.ts";

const password = "s3cret-for-tests";
let started: Awaited<ReturnType<typeof startRedis>>;
let redis: Redis;
let address: string;
const folder = scratchFolder();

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

describe("a group's lag", () => {
  const add = (stream: string, count: number, text = "x") =>
    redis.pipeline(Array(count).fill(["xadd", stream, "*", "n", text])).exec();
  const take = (stream: string, count: number) =>
    redis.xreadgroup(
      "GROUP",
      "g",
      "one",
      "COUNT",
      count,
      "NOACK",
      "STREAMS",
      stream,
      ">",
    ) as Promise<any>;
  const lag = async (stream: string, read = triggerReader()) => {
    const metadata = { address, stream, consumerGroup: "g", lagCount: 1, timeout: "20s" };
    const outcome = await read("redis-streams", metadata, { password });
    return outcome.value ?? outcome.error;
  };

  it.each([
    [3, 4, 1],
    [30_000, 4, 1],
    [3, 50_000, 1],
    [3, 40, 200_000],
  ])(
    "is known for a group made at $ after %i entries, with %i more of %i bytes",
    async (before, after, bytes) => {
      const stream = `late-${before}-${after}`;
      await add(stream, before);
      await redis.xgroup("CREATE", stream, "g", "$");
      await add(stream, after, "x".repeat(bytes));
      expect(((await redis.xinfo("GROUPS", stream)) as any)[0].slice(-2)).toEqual(["lag", null]);
      expect(await lag(stream)).toBe(after);
      await redis.del(stream);
    },
  );

  it("is what the group is then given, after any mix of reads, trims and deletions", async () => {
    const [random, read] = [seeded(1), triggerReader()];
    for (let run = 0; run < 150; run++) {
      const stream = `mixed-${run}`;
      await add(stream, random.between(1, 6));
      await redis.xgroup("CREATE", stream, "g", random.pick(["0", "$"]));
      const anyId = async () =>
        random.pick([...(await redis.xrange(stream, "-", "+")), ["0-1"]])[0]!;
      const steps = [
        () => add(stream, random.between(1, 8)),
        () => add(stream, random.between(1, 8)),
        () => take(stream, random.between(1, 4)),
        () => redis.xtrim(stream, "MAXLEN", random.between(0, 6)),
        async () => redis.xdel(stream, await anyId()),
        async () => redis.xgroup("SETID", stream, "g", await anyId()),
      ];
      for (let i = random.between(1, 7); i > 0; i--) await random.pick(steps)();
      const value = await lag(stream, read);
      expect(value, stream).toBe((await take(stream, 1000))?.[0][1].length ?? 0);
    }
  });
});

it("a message that crashes its worker slows scaling down until a Job succeeds, above a floor", async () => {
  await redis.rpush("poison", "x");
  await redis.rpush("five", 1, 2, 3, 4, 5);
  const [file, mended] = [join(folder, "scale.json"), join(folder, "mended")];
  const scaled = (listName: string, script: string, more: object) =>
    jobConfig(listName, {
      template: template(["sh", "-c", script]),
      scale: {
        pollingInterval: 1,
        triggers: [{ type: "redis", metadata: { address, password, listName, listLength: "1" } }],
        ...more,
      },
    });
  const items = [
    scaled("poison", `test -e ${mended}`, {}),
    scaled("five", "exec sleep 600", { minReplicaCount: 2, minReplicaPolicy: "floor" }),
  ];
  writeFileSync(file, JSON.stringify({ apiVersion: "v1", kind: "List", items }));
  const local = await startLocal(folder, "-f", file);
  onTestFinished(async () => void (await local.stop()));
  const status = async (name: string) => (await reader(local).config(name)).status;
  const scaling = async () =>
    (await status("poison")).conditions.find(({ type }: any) => type === "Scaling");
  await eventually(async () =>
    expect(await scaling()).toMatchObject({ status: "False", reason: "BackOff" }),
  );
  await eventually(async () =>
    expect((await status("poison")).scale).toMatchObject({
      wanted: 1,
      running: 0,
      created: 0,
      backoff: { consecutiveFailures: 3 },
    }),
  );
  writeFileSync(mended, "");
  await eventually(async () => expect((await scaling()).status).toBe("True"));
  expect(await status("five")).toMatchObject({ active: 5, scale: { wanted: 5 } });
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
