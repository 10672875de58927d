import { connect } from "amqplib";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { type RabbitMq, startRabbitMq } from "../../hack/servers/rabbitmq.ts";
import { eventually } from "../support/processes.ts";
import { triggerReader } from "../support/trigger-reader.ts";

const PASSWORD = "p@ss/w0rd";
let mq: RabbitMq;
const urlOf = (scheme: string, port: number, password = PASSWORD) =>
  `${scheme}://tenpu:${encodeURIComponent(password)}@localhost:${port}`;
const api = (path: string, method = "GET", body?: object) =>
  fetch(`http://127.0.0.1:${mq.httpPort}/api/${path}`, {
    method,
    body: JSON.stringify(body),
    headers: { authorization: `Basic ${btoa(`tenpu:${PASSWORD}`)}` },
  });

async function fill(queue: string, count: number, vhost = "") {
  const connection = await connect(
    `${urlOf("amqp", mq.port).replace("localhost", "127.0.0.1")}/${vhost}`,
  );
  onTestFinished(() => connection.close().catch(() => {}));
  const channel = await connection.on("error", () => {}).createConfirmChannel();
  await channel.assertQueue(queue, { durable: true });
  for (let i = 0; i < count; i++)
    channel.sendToQueue(queue, Buffer.from("x"), { persistent: true });
  await channel.waitForConfirms();
  return channel;
}

beforeAll(async () => void (mq = await startRabbitMq(PASSWORD)));
afterAll(() => mq?.server.stop());

it("counts ready messages over AMQP, and over HTTP those in progress too", async () => {
  const read = triggerReader();
  await (await fill("work/eu", 7)).get("work/eu");
  const metadata = { queueName: "work/eu", mode: "QueueLength", value: 2, activationValue: 6 };
  expect(await read("rabbitmq", metadata, { host: urlOf("amqp", mq.port) })).toEqual({
    value: 6,
    target: 2,
    active: false,
  });
  const host = urlOf("http", mq.httpPort);
  await eventually(async () => {
    expect(await read("rabbitmq", metadata, { host })).toEqual({
      value: 7,
      target: 2,
      active: true,
    });
    expect(
      await read("rabbitmq", { queueName: "work/eu", excludeUnacknowledged: true }, { host }),
    ).toEqual({ value: 6, target: 20, active: true });
  });
});

it("folds the queues that a regex matches, in a vhost, with separate credentials", async () => {
  const read = triggerReader();
  await api("vhosts/team", "PUT", {});
  await api("permissions/team/tenpu", "PUT", { configure: ".*", write: ".*", read: ".*" });
  for (const [queue, count] of [
    ["job-1", 2],
    ["job-2", 5],
    ["other", 9],
  ] as const)
    await fill(queue, count, "team");
  const secrets = { username: "tenpu", password: PASSWORD };
  const fold = (more: object) =>
    read(
      "rabbitmq",
      { host: `http://localhost:${mq.httpPort}/team`, queueName: "^job-", useRegex: true, ...more },
      secrets,
    );
  await eventually(async () => expect((await fold({})).value).toBe(7));
  expect([
    (await fold({ operation: "avg" })).value,
    (await fold({ operation: "max" })).value,
    (await fold({ queueName: "^none" })).value,
  ]).toEqual([3, 5, 0]);
  expect((await fold({ pageSize: 1 })).error).toContain("pageSize");
  expect(
    await read(
      "rabbitmq",
      {
        host: `amqp://localhost:${mq.port}`,
        vhostName: "team",
        queueName: "other",
        queueLength: 3,
      },
      secrets,
    ),
  ).toMatchObject({ value: 9, target: 3 });
});

it.each([
  [
    "by a regex",
    (round: number) => ({ queueName: `^(settled|fresh-a${round})$`, useRegex: true }),
    5,
  ],
  ["alone by a regex", (round: number) => ({ queueName: `^fresh-b${round}$`, useRegex: true }), 2],
  ["by its name", (round: number) => ({ queueName: `fresh-(c${round}` }), 2],
])("counts a queue that has no statistics yet, %s", async (_, metadataOf, value) => {
  const [read, host] = [triggerReader(), urlOf("http", mq.httpPort)];
  const statistics = async (queue: string) =>
    ((await (await api(`queues/%2F/${queue}`)).json()) as any).messages;
  if (value === 5) {
    await fill("settled", 3);
    await eventually(async () => expect(await statistics("settled")).toBe(3));
  }
  // A round proves something only if the statistics were still missing after the read.
  let round = 0;
  await eventually(async () => {
    const metadata = metadataOf(++round);
    const queue = /fresh-\(?\w+/.exec(metadata.queueName)![0];
    await fill(queue, 2);
    const outcome = await read("rabbitmq", metadata, { host });
    expect([await statistics(queue), outcome]).toEqual([
      undefined,
      { value, target: 20, active: true },
    ]);
  }, 15_000);
});

it("names a regex that the server refuses and a missing vhost, and takes a password by itself", async () => {
  const read = triggerReader();
  const list = (queueName: string, vhost = "") =>
    read(
      "rabbitmq",
      { host: `http://tenpu@localhost:${mq.httpPort}/${vhost}`, queueName, useRegex: true },
      { password: PASSWORD },
    );
  expect([await list("^none"), await list("("), await list(".", "absent")]).toMatchObject([
    { value: 0 },
    { error: expect.stringContaining("check the regex") },
    { error: expect.stringContaining("no such vhost") },
  ]);
});

it("logs in by its certificate alone, or by the mechanism that the URL names", async () => {
  await fill("by-certificate", 4);
  const [tls, plain] = [`localhost:${mq.tlsPort}`, urlOf("amqp", mq.port)];
  const ask = (host: string, more = {}) =>
    triggerReader()(
      "rabbitmq",
      { queueName: "by-certificate" },
      { host, ca: mq.server.certificate, ...mq.client, ...more },
    );
  const outcomes = await Promise.all([
    ask(`amqps://${tls}`),
    ask(`amqps://tenpu@${tls}/`),
    ask(`amqp://${tls}`, { tls: "enable" }),
    ask(`amqps://tenpu:wrong-one@${tls}?auth_mechanism=external`),
    ask(`${plain}?auth_mechanism=amqplain&heartbeat=5`),
    ask(`${plain}?auth_mechanism=external&auth_mechanism=plain`),
  ]);
  expect(outcomes).toMatchObject(Array(6).fill({ value: 4 }));
  expect((await ask(`amqps://tenpu:wrong-one@${tls}`)).error).toMatch(/ACCESS.REFUSED/);
  expect((await ask(`${plain}?auth_mechanism=external`)).error).toMatch(/EXTERNAL is not provided/);
});

it("reads rates", async () => {
  const [read, channel] = [triggerReader(), await fill("flowing", 0)];
  const rate = (mode: string) =>
    read(
      "rabbitmq",
      { queueName: "flowing", mode, value: 1 },
      { host: urlOf("http", mq.httpPort) },
    );
  await eventually(async () => {
    channel.sendToQueue("flowing", Buffer.from("x"));
    expect((await rate("MessageRate")).value).toBeGreaterThan(0);
    expect(await rate("DeliverGetRate")).toMatchObject({ value: 0, active: false });
    for (const mode of ["PublishedToDeliveredRatio", "ExpectedQueueConsumptionTime"])
      expect(await rate(mode)).toMatchObject({ value: 0, active: true });
  });
});

it("verifies the server over TLS", async () => {
  const [read, host] = [triggerReader(), urlOf("amqps", mq.tlsPort)];
  await fill("secure", 1);
  expect(
    (await read("rabbitmq", { queueName: "secure" }, { host, ca: mq.server.certificate })).value,
  ).toBe(1);
  expect((await read("rabbitmq", { queueName: "secure" }, { host })).error).toMatch(/certificate/);
  expect((await read("rabbitmq", { queueName: "secure", unsafeSsl: true }, { host })).value).toBe(
    1,
  );
});

it.each(["amqp", "http"])(
  "names a wrong password and a missing queue over %s, and leaks nothing",
  async (scheme) => {
    const [read, port] = [triggerReader(), scheme === "amqp" ? mq.port : mq.httpPort];
    const { error } = await read(
      "rabbitmq",
      { queueName: "secure" },
      { host: urlOf(scheme, port, "wrong-one") },
    );
    expect([/ACCESS.REFUSED|401/.test(error), error.includes("wrong-one")]).toEqual([true, false]);
    expect(
      (await read("rabbitmq", { queueName: "absent" }, { host: urlOf(scheme, port) })).error,
    ).toContain('no queue "absent"');
  },
);

it("shares one connection, which a missing queue does not break, and closes it when unused", async () => {
  const [read, host] = [triggerReader(), urlOf("amqp", mq.port)];
  const count = async () => ((await (await api("connections")).json()) as any[]).length;
  const results = await Promise.all(
    ["secure", "absent", "secure"].map((queueName, i) =>
      read("rabbitmq", { queueName }, { host }, `user-${i}`),
    ),
  );
  expect(results.map(({ value }) => value)).toEqual([1, undefined, 1]);
  await eventually(async () => expect(await count()).toBe(1));
  for (const i of [0, 1, 2]) read.connections.release(`user-${i}`);
  await eventually(async () => expect(await count()).toBe(0));
});

it("is unknown while the server is down, and recovers unaided", async () => {
  const read = triggerReader();
  await fill("lasting", 3);
  const both = () =>
    Promise.all(
      [urlOf("amqp", mq.port), urlOf("http", mq.httpPort)].map((host) =>
        read("rabbitmq", { queueName: "lasting" }, { host }, host),
      ),
    );
  await eventually(async () => expect(await both()).toMatchObject([{ value: 3 }, { value: 3 }]));
  await mq.server.restart(async () =>
    expect(await both()).toEqual([{ error: expect.any(String) }, { error: expect.any(String) }]),
  );
  await eventually(async () => expect(await both()).toMatchObject([{ value: 3 }, { value: 3 }]));
});
