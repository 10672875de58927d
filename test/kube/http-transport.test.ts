import { writeFileSync } from "node:fs";
import { createServer as createPlainServer } from "node:http";
import { createServer } from "node:https";
import { connect as connectTcp } from "node:net";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { describe, expect, it, onTestFinished } from "vitest";
import { freePorts } from "../../hack/cluster/daemon.ts";
import { PODS } from "../../src/api/kubernetes.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { systemClock } from "../../src/kube/clock.ts";
import { connect } from "../../src/kube/credentials.ts";
import { HttpTransport } from "../../src/kube/http-transport.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import { close, listen } from "../../src/kube/http-server.ts";
import { eventually, scratchFolder } from "../support/processes.ts";

const folder = scratchFolder();
const pod: any = { metadata: { namespace: "a", name: "b" } };

async function setUp(
  handler: Parameters<typeof createServer>[1],
  { user = { token: "t" }, port, proxy, ...options }: any = {},
) {
  const pair = await selfSign(["127.0.0.1"], Date.now());
  const server = createServer(pair, handler);
  const ownPort = await listen(server, { host: "127.0.0.1", port: 0 });
  const cluster = {
    server: `https://127.0.0.1:${port ?? ownPort}/prefix`,
    "certificate-authority-data": btoa(pair.cert),
    "proxy-url": proxy,
  };
  const context = { cluster: "c", user: "u" };
  const config = {
    "current-context": "x",
    clusters: [{ name: "c", cluster }],
    users: [{ name: "u", user }],
    contexts: [{ name: "x", context }],
  };
  writeFileSync(join(folder, "config"), JSON.stringify(config));
  const transport = new HttpTransport(
    await connect(join(folder, "config"), {}),
    options.clock ?? systemClock,
  );
  onTestFinished(async () => void (await Promise.all([transport.close(), close(server)])));
  const client = new KubeClient({ transport, clock: systemClock, ...options });
  return Object.assign(client, { transport });
}

describe("requests over HTTP", () => {
  it("read a rotated tokenFile as soon as the old token is refused", async () => {
    let valid = "first";
    writeFileSync(join(folder, "token"), "first\n");
    const client = await setUp(
      ({ headers, url }, response) =>
        response
          .writeHead(headers.authorization === `Bearer ${valid}` ? 200 : 401)
          .end(JSON.stringify({ url })),
      { user: { tokenFile: "token" } },
    );
    expect(await client.get(PODS, pod.metadata)).toEqual({
      url: "/prefix/api/v1/namespaces/a/pods/b",
    });
    writeFileSync(join(folder, "token"), (valid = "second"));
    expect(await client.create(PODS, pod)).toEqual({
      url: "/prefix/api/v1/namespaces/a/pods?timeout=28000ms",
    });
  });

  it("go through the kubeconfig's proxy", async () => {
    const tunnels: Duplex[] = [];
    const proxy = createPlainServer().on("connect", ({ url }, near) => {
      const far = connectTcp(Number(url!.split(":")[1]), "127.0.0.1");
      tunnels.push(near, far);
      near.write("HTTP/1.1 200 OK\r\n\r\n");
      near
        .on("error", () => {})
        .pipe(far.on("error", () => {}))
        .pipe(near);
    });
    const port = await listen(proxy, { host: "127.0.0.1", port: 0 });
    onTestFinished(() => (tunnels.forEach((each) => each.destroy()), close(proxy)));
    const client = await setUp(({ method }, response) => response.end(JSON.stringify({ method })), {
      proxy: `http://127.0.0.1:${port}`,
    });
    expect(await client.create(PODS, pod)).toEqual({ method: "POST" });
    expect(tunnels).toHaveLength(2);
  });

  it("take credentials from an exec plugin", async () => {
    const script = `console.log(${JSON.stringify(JSON.stringify({ status: { token: "minted" } }))})`;
    const exec = {
      apiVersion: "client.authentication.k8s.io/v1",
      command: process.execPath,
      args: ["-e", script],
    };
    const client = await setUp(({ headers }, response) => response.end(JSON.stringify(headers)), {
      user: { exec },
    });
    expect(await client.get(PODS, pod.metadata)).toMatchObject({ authorization: "Bearer minted" });
  });

  it("are sent again after a 429, when Retry-After says", async () => {
    const waits: number[] = [];
    const clock = {
      ...systemClock,
      after: (ms: number, run: () => void) => (
        waits.push(ms),
        systemClock.after(ms === 7000 ? 0 : ms, run)
      ),
    };
    const statuses = [429, 201];
    const client = await setUp(
      (_, response) => response.writeHead(statuses.shift()!, { "retry-after": "7" }).end("{}"),
      { clock },
    );
    expect(await client.create(PODS, pod)).toEqual({});
    expect(waits).toContain(7000);
  });

  it.each([
    ["a refusal", false, (_: any, response: any) => response.writeHead(403).end("{}")],
    ["a server error", true, (_: any, response: any) => response.writeHead(500).end("oops")],
    ["a reset", true, (request: any) => request.socket.destroy()],
    ["silence", true, () => {}],
  ])("after %s, a write is unconfirmed: %s", async (_, unconfirmed, handler) => {
    const client = await setUp(handler, { timeoutMs: 2000 });
    const error = await client.create(PODS, pod).catch((failure) => failure);
    expect([error.settlesAtMs !== undefined, client.settlesAtMs > 0]).toEqual([
      unconfirmed,
      unconfirmed,
    ]);
  });

  it("are known not to have landed when the connection is refused", async () => {
    const client = await setUp(() => {}, { port: (await freePorts(1))[0] });
    await expect(client.create(PODS, pod)).rejects.toMatchObject({
      settlesAtMs: undefined,
      message: expect.stringContaining("cannot reach"),
    });
  });

  it("G9: do not leave a process that was paused between checking its Lease and writing", async () => {
    let [pausedMs, received] = [0, 0];
    const clock = { ...systemClock, monotonicMs: () => systemClock.monotonicMs() + pausedMs };
    const client = await setUp((_, response) => response.end(String(++received)), { clock });
    const write = client.create(PODS, pod);
    pausedMs = 20_000;
    await expect(write).rejects.toMatchObject({
      settlesAtMs: undefined,
      message: expect.stringContaining("held up"),
    });
    expect(await client.get(PODS, pod.metadata)).toBe(1);
  });

  it("find their connections open after `prepare`", async () => {
    const [sockets, paths] = [new Set(), [] as string[]];
    const client = await setUp(({ socket, url }, response) => {
      sockets.add(socket);
      setTimeout(() => response.end("{}", () => paths.push(url!)), 20);
    });
    client.transport.prepare(4);
    await eventually(() => expect(paths).toEqual(Array(4).fill("/prefix/version")));
    await eventually(async () => {
      const before = sockets.size;
      await Promise.all([1, 2, 3, 4].map(() => client.create(PODS, pod)));
      expect([before, sockets.size]).toEqual([4, 4]);
    }, 2000);
  });

  it("deliver a long body whole to a slow reader", async () => {
    const sent = Buffer.from(Array.from({ length: 3_000_000 }, (_, i) => i % 251));
    const client = await setUp((_, response) => response.end(sent));
    const chunks: any[] = [];
    for await (const chunk of await client.stream(PODS, pod.metadata, "log", {})) {
      chunks.push(chunk);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    expect(Buffer.concat(chunks).equals(sent)).toBe(true);
    expect(Math.max(...chunks.map(({ length }) => length))).toBeLessThan(500_000);
  });

  it("hang up on a body that is no longer read, and fail on one that is cut short", async () => {
    const responses: any[] = [];
    const client = await setUp((_, response) => responses.push(response) && response.write("a"));
    const open = async () => {
      const reader = (await client.stream(PODS, pod.metadata, "log", {}))[Symbol.asyncIterator]();
      await reader.next();
      return {
        reader,
        waiting: reader.next().then(
          () => "ended",
          () => "failed",
        ),
      };
    };
    const [left, cut] = [await open(), await open()];
    await left.reader.return!();
    responses[1].destroy();
    expect([await left.waiting, await cut.waiting]).toEqual(["failed", "failed"]);
    await eventually(() => expect(responses[0].destroyed).toBe(true));
  });

  it("never quote a broken kubeconfig", async () => {
    writeFileSync(join(folder, "broken"), "users:\n- user: {token: hunter2\n");
    const error = await connect(join(folder, "broken"), {}).catch((failure) => failure);
    expect(error.message).toMatch(/^cannot read the kubeconfig .*broken: line \d/);
    expect(error.message).not.toContain("hunter2");
  });
});
