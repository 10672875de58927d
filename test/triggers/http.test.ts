import { X509Certificate } from "node:crypto";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { describe, expect, it, onTestFinished } from "vitest";
import { selfSign } from "../../src/operator/certificate.ts";
import { close, listen } from "../../src/kube/http-server.ts";
import { triggerReader } from "../support/trigger-reader.ts";

const failing = (text: string) => ({ error: expect.stringContaining(text) });

async function serve(
  answer: string | ((request: any, response: any) => unknown),
  server: any = createServer(),
) {
  const seen: any[] = [];
  server.on("request", (request: any, response: any) => {
    seen.push(request);
    if (typeof answer === "string") response.end(answer);
    else answer(request, response);
  });
  const port = await listen(server, { host: "127.0.0.1", port: 0 });
  onTestFinished(() => close(server));
  return {
    port,
    seen,
    server,
    metadata: { url: `http://localhost:${port}/depth`, valueLocation: "n", targetValue: 2 },
  };
}

describe("metrics-api", () => {
  const json = JSON.stringify({
    a: { "b.c": [4, "500m"] },
    items: [{ state: "new", n: 3 }, { state: "old" }, { state: "new" }],
    big: "2Ki",
    none: null,
  });
  const text =
    '# TYPE depth gauge\ndepth_total 1\ndepth{queue="a}",zone="eu"} 2\ndepth{queue="b"} 3.5 1700000000\n';

  it.each([
    ["json", json, "a.b\\.c.0", 4],
    ["json", json, "a.b\\.c.1", 0.5],
    ["json", json, "big", 2048],
    ["json", json, "items.#", 3],
    ["json", json, 'items.#(state=="new").n', 3],
    ["json", json, 'items.#(state=="new")#|#', 2],
    ["json", '\ufeff{"n": 1}', "n", 1],
    ["yaml", "a:\n  - n: 6\n", "a.0.n", 6],
    ["xml", '<?xml version="1.0"?><a><q size="8"/><n>7</n></a>', "a.n", 7],
    ["xml", '<a><q size="8"/></a>', "a.q.-size", 8],
    ["xml", "<a><q><n>10</n></q><q><n>9</n></q><q><n>2</n></q></a>", "a.q.#(n>5)#|#", 2],
    ["xml", "<a><q>7</q></a>", "a.q.#", 1],
    ["xml", '<a><q unit="x">7</q></a>', "a.q.#text", 7],
    ["prometheus", 'depth 4 # {trace="x"} 9\r\n# EOF', "depth", 4],
    ["prometheus", '{"a.b","c.d"="x"} 1\n{"a.b","c.d"="y"} 5', '{"a.b","c.d"="y"}', 5],
    ["prometheus", `depth{q="${"a".repeat(5000)}"} 1\ndepth 2`, 'depth{q=~"((a+)+b)?"}', 2],
    ["prometheus", text, "depth", 2],
    ["prometheus", text, 'depth{queue="b"}', 3.5],
  ])("reads %s at %#", async (format, body, valueLocation, value) => {
    const { metadata } = await serve(body);
    expect(await triggerReader()("metrics-api", { ...metadata, format, valueLocation })).toEqual({
      value,
      target: 2,
      active: true,
    });
  });

  it.each([
    ["none", json, "no number"],
    ["items.length", json, "no number"],
    ["a", json, "no number"],
    ["n", '{"n": 1e999}', "no number"],
    ["ite*.#", json, "wildcards"],
    ["n", '{"n": ""}', "no number"],
    ["n", "<html>private</html>", "not JSON"],
    ["n", `{"n": 1, "pad": "${"x".repeat(1_100_000)}"}`, "larger than"],
  ])(
    "never takes a bad answer at %s for zero, nor quotes it",
    async (valueLocation, body, message) => {
      const outcome = await triggerReader()("metrics-api", {
        ...(await serve(body)).metadata,
        valueLocation,
      });
      expect([outcome, outcome.error.includes("private")]).toEqual([failing(message), false]);
    },
  );

  it.each([
    [
      { authMode: "basic" },
      { username: "u", password: "p" },
      { headers: { authorization: "Basic dTpw" } },
    ],
    [{ authMode: "bearer" }, { token: "t\n" }, { headers: { authorization: "Bearer t" } }],
    [{ authMode: "apiKey" }, { apiKey: "k" }, { headers: { "x-api-key": "k" } }],
    [
      { authMode: "apiKey", method: "query", keyParamName: "code" },
      { apiKey: "k&x=1" },
      { url: "/depth?code=k%26x%3D1" },
    ],
  ])("authenticates with %j", async (given, secrets, request) => {
    const { metadata, seen } = await serve('{"n": 1}');
    await triggerReader()("metrics-api", { ...metadata, ...given }, secrets);
    expect({ url: seen[0].url, headers: seen[0].headers }).toMatchObject(request);
  });

  it.each([
    ["depth", "depth NaN", "no number"],
    ["depth", 'depth{q="private} 1', "not in Prometheus's text format"],
    ['depth{q=~"(a?){100}b"}', `depth{q="${"a".repeat(500_000)}"} 1`, "takes too long"],
  ])("refuses a scrape that %s cannot be read from", async (valueLocation, body, message) => {
    const { metadata } = await serve(body);
    expect(
      await triggerReader()("metrics-api", { ...metadata, format: "prometheus", valueLocation }),
    ).toEqual(failing(message));
  });

  it("presents a client certificate", async () => {
    const [own, client] = [
      await selfSign(["localhost"], Date.now()),
      await selfSign(["client"], Date.now()),
    ];
    const known = new X509Certificate(client.cert).fingerprint256;
    const answer = (request: any, response: any) =>
      response
        .writeHead(request.socket.getPeerCertificate().fingerprint256 === known ? 200 : 403)
        .end('{"n": 1}');
    const { metadata } = await serve(
      answer,
      createSecureServer({ ...own, requestCert: true, rejectUnauthorized: false }),
    );
    const [read, url] = [triggerReader(), metadata.url.replace("http", "https")];
    expect(
      (
        await read(
          "metrics-api",
          { ...metadata, url, authMode: "tls" },
          { ...client, ca: own.cert },
        )
      ).value,
    ).toBe(1);
    expect(await read("metrics-api", { ...metadata, url }, { ca: own.cert })).toEqual(
      failing("status 403; check the credentials"),
    );
  });

  it("gives up on an answer that drips, and hangs up", async () => {
    const { metadata, seen } = await serve((_, response) => response.write("{"));
    expect(await triggerReader()("metrics-api", { ...metadata, timeout: "500ms" })).toEqual({
      error: "no answer within 0.5 s",
    });
    await expect.poll(() => seen[0].socket.destroyed).toBe(true);
  });

  it("is unknown while the server is down, and recovers unaided", async () => {
    const [{ metadata, server, port }, read] = [await serve('{"n": 1}'), triggerReader()];
    expect((await read("metrics-api", metadata)).value).toBe(1);
    await close(server);
    expect(await read("metrics-api", metadata)).toEqual({ error: expect.any(String) });
    await listen(server, { host: "127.0.0.1", port });
    expect((await read("metrics-api", metadata)).value).toBe(1);
  });

  it("asks each ready endpoint of a Service, and leaves out one that fails", async () => {
    const { metadata, port } = await serve('{"n": 4}');
    const endpoints = [
      { addresses: ["127.0.0.1"] },
      { addresses: ["::ffff:127.0.0.1"] },
      { addresses: ["::1"] },
      { addresses: ["localhost"], conditions: { ready: false } },
    ];
    const asked: object[] = [];
    const read = triggerReader(
      {},
      {
        list: async (_: unknown, selection: object) => (
          asked.push(selection),
          { items: [{ endpoints }] }
        ),
      },
    );
    const given = {
      ...metadata,
      url: `http://api.shop.svc:${port}/`,
      aggregateFromKubeServiceEndpoints: true,
    };
    expect([
      (await read("metrics-api", given)).value,
      (await read("metrics-api", { ...given, aggregationType: "sum" })).value,
    ]).toEqual([4, 8]);
    expect(asked[0]).toEqual({
      namespace: "shop",
      labelSelector: "kubernetes.io/service-name=api",
    });
  });
});

it("metrics-api asks a dual-stack pod once, and reads no endpoints as 0 only if told to", async () => {
  const { metadata, port } = await serve('{"n": 4}');
  const items = [
    { addressType: "IPv6", endpoints: [{ addresses: ["::ffff:127.0.0.1"] }] },
    { addressType: "IPv4", endpoints: [{ addresses: ["127.0.0.1"] }] },
  ];
  const read = triggerReader({}, { list: async () => ({ items }) });
  const given = {
    ...metadata,
    url: `http://api.shop.svc:${port}/`,
    aggregateFromKubeServiceEndpoints: true,
    aggregationType: "sum",
  };
  expect((await read("metrics-api", given)).value).toBe(4);
  items.length = 0;
  expect(await read("metrics-api", given)).toEqual(failing("no ready endpoint"));
  expect((await read("metrics-api", { ...given, zeroOnNoReadyEndpoints: true })).value).toBe(0);
});

it("prometheus does not take a native histogram for an empty answer", async () => {
  const result = [{ metric: {}, histogram: [1, { count: "9", sum: "1", buckets: [] }] }];
  const { port } = await serve(JSON.stringify({ data: { resultType: "vector", result } }));
  const metadata = { serverAddress: `http://localhost:${port}`, query: "h", threshold: 1 };
  expect(await triggerReader()("prometheus", metadata)).toEqual(failing("histogram_count"));
});

describe("a redirect", () => {
  async function redirected(settings = {}) {
    const target = await serve('{"n": 1}');
    const { metadata } = await serve((_, response) =>
      response.writeHead(302, { location: `http://127.0.0.1:${target.port}/` }).end(),
    );
    return {
      target,
      outcome: await triggerReader(settings)(
        "metrics-api",
        { ...metadata, authMode: "bearer" },
        { token: "secret-token" },
      ),
    };
  }

  it("is followed without the credentials", async () => {
    const { target, outcome } = await redirected();
    expect([outcome.value, target.seen[0].headers.authorization]).toEqual([1, undefined]);
  });

  it("is judged by the guard before any connection", async () => {
    const { target, outcome } = await redirected({ allowedHosts: ["localhost"] });
    expect([outcome, target.seen]).toEqual([failing("allowedHosts"), []]);
  });

  it("is not followed for ever", async () => {
    const { metadata } = await serve((_, response) =>
      response.writeHead(307, { location: "/again" }).end(),
    );
    expect(await triggerReader()("metrics-api", metadata)).toEqual(failing("more than 5 times"));
  });
});

it("prometheus sends its query as text, with custom headers and parameters", async () => {
  const { port, seen } = await serve('{"data": {"resultType": "vector", "result": []}}');
  const metadata = {
    serverAddress: `http://localhost:${port}/thanos`,
    query: "a&b=#",
    threshold: 1,
    namespace: "n",
    customHeaders: "X-Org=7, X-B=a=b",
    queryParameters: "dedup=true",
    authModes: "custom",
  };
  await triggerReader()("prometheus", metadata, {
    customAuthHeader: "X-Token",
    customAuthValue: "t",
  });
  expect(seen[0].url).toMatch(
    /^\/thanos\/api\/v1\/query\?dedup=true&query=a%26b%3D%23&time=.*&namespace=n$/,
  );
  expect(seen[0].headers).toMatchObject({ "x-org": "7", "x-b": "a=b", "x-token": "t" });
});
