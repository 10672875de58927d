import { afterAll, beforeAll, expect, it } from "vitest";
import { startPrometheus } from "../../hack/servers/prometheus.ts";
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

beforeAll(async () => void (started = await startPrometheus()));
afterAll(() => started?.server.stop());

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
