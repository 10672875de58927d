import { pino } from "pino";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { LIMITS } from "../../src/api/limits.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { HttpTransport } from "../../src/kube/http-transport.ts";
import { readText } from "../../src/kube/transport.ts";
import type { LocalServer } from "../../src/local/api/server.ts";
import { LocalCluster } from "../../src/local/cluster.ts";
import { apiContract } from "./api-contract.ts";

let server: LocalServer;
const transports: HttpTransport[] = [];

function transportWith(token: string) {
  const credentials = async () => ({
    headers: { authorization: `Bearer ${token}` },
    tls: { ca: server.certificate },
  });
  transports.push(
    new HttpTransport({ server: server.url, namespace: "default", credentials }, systemClock),
  );
  return transports.at(-1)!;
}

beforeAll(async () => {
  const cluster = new LocalCluster({
    log: pino({ enabled: false }),
    env: {},
    settingsSources: [],
    onLog() {},
  });
  // Like the real control plane under test, it has no node.
  await cluster.node.stop(0);
  server = await cluster.listen();
  transportWith(server.tokens.operator);
});

afterAll(async () => {
  await Promise.all(transports.map((transport) => transport.close()));
  await server.close();
});

describe("the embedded API server", () => {
  apiContract(() => transports[0]!);

  const post = async (token: string, body: string) => {
    const request = { method: "POST" as const, path: "/api/v1/namespaces/default/pods", body };
    const response = await transportWith(token).send(request, AbortSignal.timeout(20_000));
    return JSON.parse(await readText(response.body));
  };

  it("listens on loopback, over TLS", () => {
    expect(server.url).toMatch(/^https:\/\/127\.0\.0\.1:\d+$/);
  });

  it.each(["", "guess"])("turns away the token %j", async (token) => {
    expect(await post(token, "{}")).toMatchObject({ code: 401 });
  });

  it.each([
    ["too large", " ".repeat(LIMITS.requestBytes.max + 1), 413],
    ["too deep", "[".repeat(1_000_000), 400],
    ["not JSON", "{", 400],
    ["not an object", "null", 400],
  ])("refuses a body that is %s", async (_, body, code) => {
    expect(await post(server.tokens.user, body)).toMatchObject({ kind: "Status", code });
  });
});
