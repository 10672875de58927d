import { createServer } from "node:http";
import { afterAll, beforeAll, expect, it } from "vitest";
import { startPrometheus } from "../../hack/servers/prometheus.ts";
import { close, listen } from "../../src/kube/http-server.ts";
import { eventually } from "../support/processes.ts";
import { triggerReader } from "../support/trigger-reader.ts";

let started: Awaited<ReturnType<typeof startPrometheus>>;
const ask = (read: ReturnType<typeof triggerReader>, metadata: object, secrets = {}) =>
  read(
    "prometheus",
    {
      serverAddress: `https://localhost:${started.port}/`,
      threshold: 4,
      authModes: "basic",
      query: "vector(9)",
      ...metadata,
    },
    { username: "tenpu", password: "s3cret-for-tests", ca: started.server.certificate, ...secrets },
  );
const failing = (text: string) => ({ error: expect.stringContaining(text) });

// The values rise, so that the first sample to match is also the least.
const SCRAPE = String.raw`# HELP depth depth{queue="orders"} 0
# TYPE depth gauge
depth_total 1
depth{queue="mail",zone="eu"} 2
depth{queue="orders",zone="eu",} 3
depth{queue="orders-2",zone="us"} 4e0
depth{queue="a\"b}\\c",note="queue=\"x\""} 5
depth{queue="Größe"} 6
depth 7
job:depth:sum 8
`;
const exporter = createServer((_, response) =>
  response.setHeader("content-type", "text/plain").end(SCRAPE),
);
let target: string;

beforeAll(async () => {
  target = `127.0.0.1:${await listen(exporter, { host: "127.0.0.1", port: 0 })}`;
  started = await startPrometheus(target);
});
afterAll(() => Promise.all([started?.server.stop(), close(exporter)]));

it.each<[string, number | RegExp]>([
  ["depth", 2],
  ["depth {}", 2],
  ["job:depth:sum", 8],
  ['depth{queue=~"ord.*"}', 3],
  ['depth{queue=~"orders-.|x"}', 4],
  ['depth{queue=~"(?i)ORDERS"}', 3],
  ["depth{queue=~`orders-\\d`}", 4],
  ['depth{queue=~"[[:upper:]]\\\\pL+"}', 6],
  ['depth{queue!="mail"}', 3],
  ['depth{queue!~"mail|orders"}', 4],
  ["depth{ queue =~ 'o.*' , zone != 'eu', }", 4],
  ['depth{queue=~"o.*",queue!="orders"}', 4],
  ['depth{queue="a\\"b}\\\\c"}', 5],
  ['depth{queue="Gr\\u00f6\\xc3\\x9fe"}', 6],
  ['depth{queue=""}', 7],
  ['{__name__="depth",zone="us"}', 4],
  ['depth{queue=~"ord"}', /no number/],
  ['depth{queue="x"}', /no number/],
  ["depth{queue=orders}", /one selector/],
  ['depth{queue=="orders"}', /one selector/],
  ['depth{queue="orders" zone="eu"}', /one selector/],
  ['depth{queue="orders"', /one selector/],
  ["depth{queue}", /one selector/],
  ['depth{queue=~"orders-\\d"}', /unknown escape/],
  ['depth{queue=~"(?!mail).*"}', /RE2/],
])("metrics-api picks from a scrape by %s as Prometheus does", async (selector, expected) => {
  const read = triggerReader();
  await eventually(async () => expect((await ask(read, { query: "depth_total" })).value).toBe(1));
  const metadata = {
    url: `http://${target}`,
    format: "prometheus",
    valueLocation: selector,
    targetValue: 1,
  };
  const outcomes = [
    await read("metrics-api", metadata),
    await ask(read, { query: `min(${selector})`, ignoreNullValues: false }),
  ];
  expect(outcomes).toMatchObject(
    typeof expected === "number"
      ? [{ value: expected }, { value: expected }]
      : [
          { error: expect.stringMatching(expected) },
          failing(expected.source === "no number" ? "no number" : "status 400"),
        ],
  );
});

it.each([
  [{ query: "vector(1 + 1.5)" }, { value: 2.5, target: 4, active: true }],
  [
    { query: "7", activationThreshold: 7 },
    { value: 7, target: 4, active: false },
  ],
  [{ query: "absent_metric" }, { value: 0, target: 4, active: false }],
  [{ query: "vector(1/0)" }, { value: 0, target: 4, active: false }],
  [{ query: "absent_metric", ignoreNullValues: false }, failing("no number")],
  [{ query: 'vector(1) or label_replace(vector(2), "a", "b", "", "")' }, failing("2 series")],
  [{ query: "sum(" }, failing("status 400; check the query")],
])("reads %j", async (metadata, expected) => {
  expect(await ask(triggerReader(), metadata)).toEqual(expected);
});

it("names a wrong password and an unknown authority", async () => {
  expect(await ask(triggerReader(), {}, { password: "wrong-one" })).toEqual(failing("status 401"));
  expect(await ask(triggerReader(), {}, { ca: "" })).toEqual(failing("certificate"));
});

it("is unknown while the server is down, and recovers unaided", async () => {
  const read = triggerReader();
  expect((await ask(read, {})).value).toBe(9);
  await started.server.restart(async () =>
    expect(await ask(read, {})).toEqual({ error: expect.any(String) }),
  );
  expect((await ask(read, {})).value).toBe(9);
});
