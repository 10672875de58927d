/** The way from a pod to its own cluster. */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { isIPv6 } from "node:net";
import { join } from "node:path";
import { certificatesIn, systemAuthorities } from "./authorities.ts";
import type { Connection } from "./connection.ts";

const FOLDER = "/var/run/secrets/kubernetes.io/serviceaccount";

const read = async (name: string): Promise<string> =>
  (await readFile(join(FOLDER, name), "utf8")).trim();

/** Undefined outside a pod, and in one that has no token mounted. */
export async function serviceAccount(env: NodeJS.ProcessEnv): Promise<Connection | undefined> {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = env;
  if (!host || !existsSync(join(FOLDER, "token"))) return undefined;
  return {
    server: `https://${isIPv6(host) ? `[${host}]` : host}:${port || "443"}`,
    namespace: env.POD_NAMESPACE || (await read("namespace").catch(() => "")) || "default",
    async credentials() {
      const ca = certificatesIn(await read("ca.crt").catch(() => ""));
      return {
        headers: { authorization: `Bearer ${await read("token")}` },
        tls: { ca: ca.length > 0 ? ca : systemAuthorities(env) },
      };
    },
  };
}
