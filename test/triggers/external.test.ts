// The server is made from a .proto of its own, so that the two sides share no definition.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { expect, it, onTestFinished } from "vitest";
import { selfSign } from "../../src/operator/certificate.ts";
import { eventually, scratchFolder } from "../support/processes.ts";
import { triggerReader } from "../support/trigger-reader.ts";

const proto = join(scratchFolder(), "scaler.proto");
writeFileSync(
  proto,
  `syntax = "proto3"; package externalscaler;
  service ExternalScaler { rpc IsActive(Ref) returns (Active); rpc GetMetricSpec(Ref) returns (Specs); rpc GetMetrics(Ask) returns (Specs); }
  message Ref { string name = 1; string space = 2; map<string, string> given = 3; }
  message Active { bool yes = 1; }
  message Ask { Ref ref = 1; string metric = 2; }
  message Specs { repeated Spec all = 1; }
  message Spec { string metric = 1; int64 whole = 2; double exact = 3; }`,
);

async function startScaler(port = 0, credentials = ServerCredentials.createInsecure()) {
  const [server, asked] = [new Server(), [] as any[]];
  server.addService(loadSync(proto)["externalscaler.ExternalScaler"] as any, {
    IsActive: (_: any, reply: any) => reply(null, { yes: true }),
    GetMetricSpec: ({ request: { given } }: any, reply: any) => {
      if (given.password === "wrong-one")
        reply({ code: status.UNAUTHENTICATED, details: "wrong-one is wrong" });
      else if (!given.hang) reply(null, { all: [{ metric: "depth", whole: 4 }] });
    },
    GetMetrics: ({ request }: any, reply: any) => (
      asked.push(request),
      reply(null, { all: [{ exact: 2.5 }, { whole: 7 }] })
    ),
  });
  onTestFinished(() => server.forceShutdown());
  const bound = await new Promise<number>((resolve) =>
    server.bindAsync(`127.0.0.1:${port}`, credentials, (_, number) => resolve(number)),
  );
  return { server, asked, port: bound, scalerAddress: `localhost:${bound}` };
}

it("passes its metadata and secrets on, and reads the value", async () => {
  const { scalerAddress, asked } = await startScaler();
  expect(
    await triggerReader()("external", { scalerAddress, topic: "t" }, { password: "right-one" }),
  ).toEqual({ value: 9.5, target: 4, active: true });
  expect(asked).toEqual([
    {
      metric: "depth",
      ref: {
        name: "a",
        space: "default",
        given: { scalerAddress, topic: "t", password: "right-one" },
      },
    },
  ]);
});

it("names a refusal without the password, and gives up on silence", async () => {
  const [{ scalerAddress }, read] = [await startScaler(), triggerReader()];
  expect(await read("external", { scalerAddress }, { password: "wrong-one" })).toEqual({
    error: "GetMetricSpec: UNAUTHENTICATED: *** is wrong",
  });
  expect(await read("external", { scalerAddress, hang: 1, timeout: 300 })).toEqual({
    error: "no answer within 0.3 s",
  });
});

it("verifies the server over TLS", async () => {
  const { cert, key } = await selfSign(["localhost"], Date.now());
  const { scalerAddress } = await startScaler(
    0,
    ServerCredentials.createSsl(null, [
      { cert_chain: Buffer.from(cert), private_key: Buffer.from(key) },
    ]),
  );
  const read = triggerReader();
  expect((await read("external", { scalerAddress }, { caCert: cert })).value).toBe(9.5);
  expect((await read("external", { scalerAddress, enableTLS: true })).error).toMatch(/certificate/);
  expect((await read("external", { scalerAddress, enableTLS: true, unsafeSsl: true })).value).toBe(
    9.5,
  );
});

it("is unknown while the server is down, and recovers unaided", async () => {
  const [{ scalerAddress, server, port }, read] = [await startScaler(), triggerReader()];
  expect((await read("external", { scalerAddress })).value).toBe(9.5);
  server.forceShutdown();
  expect(await read("external", { scalerAddress })).toEqual({ error: expect.any(String) });
  await startScaler(port);
  await eventually(async () => expect((await read("external", { scalerAddress })).value).toBe(9.5));
});
