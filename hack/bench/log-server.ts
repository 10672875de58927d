/** Stands in for the part of a kubelet that serves logs. It never rotates one. */
import { randomBytes } from "node:crypto";
import { createServer, type Server } from "node:https";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { listen } from "../../src/kube/http-server.ts";
import { selfSign } from "../../src/operator/certificate.ts";
import type { ControlPlane } from "../cluster/control-plane.ts";

export const NODE = "bench";
/** The pods of the Job of this name print 1 GiB that does not compress. */
export const FLOOD = "flood";

/** About 2 kB, as an ordinary program might write it. */
function shortLog(): string {
  const line = (i: number): string =>
    `${new Date(Date.now() + i * 37).toISOString()} INFO settled batch ${i} of account ${randomBytes(4).toString("hex")} in ${(i * 7) % 90} ms\n`;
  return Array.from({ length: 26 }, (_, i) => line(i)).join("");
}

function* flood(block: Buffer): Generator<Buffer> {
  for (let sent = 0; sent < 2 ** 30; sent += block.length) yield block;
}

export async function startLogServer(plane: ControlPlane): Promise<Server> {
  const block = randomBytes(2 ** 20);
  const server = createServer(
    await selfSign(["127.0.0.1"], Date.now()),
    ({ url = "" }, response) => {
      if (!url.includes(`/${FLOOD}.`) || url.includes("limitBytes")) response.end(shortLog());
      else pipeline(Readable.from(flood(block)), response).catch(() => undefined);
    },
  );
  const Port = await listen(server, { host: "127.0.0.1", port: 0 });
  const status = {
    addresses: [{ type: "InternalIP", address: "127.0.0.1" }],
    daemonEndpoints: { kubeletEndpoint: { Port } },
  };
  await plane.kubectl(
    "create",
    "-f",
    plane.file("node.json", { apiVersion: "v1", kind: "Node", metadata: { name: NODE }, status }),
  );
  return server;
}
