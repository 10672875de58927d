import { mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, it } from "vitest";
import { connect } from "../../src/kube/credentials.ts";
import { scratchFolder } from "../support/processes.ts";

const folder = scratchFolder();
const write = (name: string, content: unknown) => {
  writeFileSync(
    join(folder, name),
    typeof content === "string" ? content : JSON.stringify(content),
    { mode: 0o755 },
  );
  return join(folder, name);
};
const context = (name: string, rest: object) => ({
  name,
  context: { cluster: "one", user: name, ...rest },
});

mkdirSync(join(folder, "sub"));
write("sub/client.crt", "CERT");
write(
  "sub/plugin",
  `#!/bin/sh\necho '{"apiVersion":"client.authentication.k8s.io/v1","kind":"ExecCredential","status":{"token":"'$WHO'"}}'\n`,
);
const first = write("first", {
  "current-context": "plain",
  clusters: [{ name: "one", cluster: { server: "https://one.test" } }],
  contexts: [context("plain", { namespace: "team" }), context("plugin", {})],
});
const second = write("sub/second", {
  "current-context": "plugin",
  clusters: [
    { name: "one", cluster: { server: "https://loses.test" } },
    { name: "two", cluster: { server: "https://two.test", "insecure-skip-tls-verify": true } },
  ],
  users: [
    {
      name: "plain",
      user: { "client-certificate": "client.crt", "client-key-data": btoa("KEY"), as: "jo" },
    },
    {
      name: "plugin",
      user: {
        exec: {
          apiVersion: "client.authentication.k8s.io/v1",
          command: "./plugin",
          env: [{ name: "WHO", value: "from-plugin" }],
        },
      },
    },
  ],
});
const env = { KUBECONFIG: [first, join(folder, "absent"), second].join(delimiter) };

it("merges files as kubectl does, and reads paths from each file's own folder", async () => {
  const connection = await connect(undefined, env);
  const { headers, tls } = await connection.credentials(false);
  expect([
    connection.server,
    connection.namespace,
    headers,
    String(tls.cert),
    String(tls.key),
    tls.rejectUnauthorized,
  ]).toEqual(["https://one.test", "team", { "impersonate-user": "jo" }, "CERT", "KEY", true]);
});

it("takes another context and cluster, and runs a credential plugin", async () => {
  const connection = await connect(undefined, env, { context: "plugin", cluster: "two" });
  const { headers, tls } = await connection.credentials(false);
  expect([connection.server, connection.namespace, headers, tls.rejectUnauthorized]).toEqual([
    "https://two.test",
    "default",
    { authorization: "Bearer from-plugin" },
    false,
  ]);
});

it("suggests the context that was meant", async () => {
  await expect(connect(undefined, env, { context: "plugn" })).rejects.toThrow(
    'did you mean "plugin"',
  );
});
