// The decision alone: names are resolved by a table, and no connection is opened to what it refuses.
import { createServer } from "node:net";
import { expect, it, onTestFinished } from "vitest";
import { HostGuard } from "../../src/outbound/host-guard.ts";
import { triggerReader } from "../support/trigger-reader.ts";

const NAMES: Record<string, string[]> = {
  "mq.shop.svc": ["10.0.0.5"],
  "mq.shop.svc.": ["10.0.0.5"],
  "evilshop.svc": ["10.9.0.5"],
  "sly.shop.svc": ["10.0.0.5", "169.254.169.254"],
  "2852039166": ["169.254.169.254"],
};
const decide = (host: string, settings = {}) =>
  new HostGuard(
    { allowedHosts: [], allowLinkLocal: false, ...settings },
    async (name) => NAMES[name] ?? [],
  )
    .resolve(host)
    .catch((error) => error.message);

it.each([
  "169.254.169.254",
  "[fe80::1]",
  "fe80::1%eth0",
  "::ffff:169.254.169.254",
  "[::ffff:a9fe:a9fe]",
  "64:ff9b::a9fe:a9fe",
  "fd00:ec2::254",
  "100.100.100.200",
  "sly.shop.svc",
  "2852039166",
])("refuses %s as link-local, even where it is listed, unless that is turned off", async (host) => {
  expect(await decide(host)).toContain("link-local");
  expect(await decide(host, { allowedHosts: ["*.shop.svc", "0.0.0.0/0", "::/0"] })).toContain(
    "link-local",
  );
  expect(await decide(host, { allowLinkLocal: true })).not.toContain("the host");
});

it.each([
  ["MQ.shop.svc.", ["*.shop.svc"], true],
  ["mq.shop.svc", ["mq.shop.svc"], true],
  ["mq.shop.svc", ["10.0.0.0/24"], true],
  ["10.0.0.5", ["10.0.0.5"], true],
  ["10.0.0.5", ["*.0.5", "mq.shop.svc"], false],
  ["evilshop.svc", ["*.shop.svc", "10.0.0.0/24"], false],
])("judges %s under %j: %s", async (host, allowedHosts, allowed) => {
  expect(await decide(host, { allowedHosts })).toEqual(
    allowed ? "10.0.0.5" : expect.stringContaining("not among the operator's allowedHosts"),
  );
});

it("refuses a path, which a database client would take for a socket", async () => {
  expect(await decide("/run/some-folder")).toContain("neither a name nor an address");
});

it("stands before every type of trigger", async () => {
  let connections = 0;
  const server = createServer((socket) => (connections++, socket.destroy())).listen(0, "127.0.0.1");
  await new Promise((resolve) => server.once("listening", resolve));
  onTestFinished(() => void server.close());
  const [address, read] = [
    `127.0.0.1:${(server.address() as any).port}`,
    triggerReader({ allowedHosts: ["other"] }),
  ];
  const triggers = [
    ["rabbitmq", { host: `amqp://${address}`, queueName: "q" }],
    ["rabbitmq", { host: `http://${address}`, queueName: "q" }],
    ["postgresql", { connection: `postgresql://u@${address}/d`, query: "q", targetQueryValue: 1 }],
    ["redis", { address, listName: "l" }],
    ["redis-streams", { address, stream: "s" }],
    ["prometheus", { serverAddress: `http://${address}`, query: "q", threshold: 1 }],
    ["metrics-api", { url: `http://${address}`, valueLocation: "n", targetValue: 1 }],
    ["external", { scalerAddress: address }],
  ] as const;
  for (const [type, metadata] of triggers)
    expect((await read(type, metadata)).error, type).toContain("allowedHosts");
  expect(connections).toBe(0);
});
