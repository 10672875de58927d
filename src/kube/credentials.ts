/** Finds the API server and the means to be let in. */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { RequestOptions } from "node:https";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import type { ConnectionOptions } from "node:tls";
import type { KubeConfig } from "@kubernetes/client-node";
import { isObject, valueAt } from "../api/json.ts";
import { type Choice, readKubeconfig, type Selected } from "./kubeconfig.ts";

export interface Credentials {
  readonly headers: Readonly<Record<string, string>>;
  readonly tls: Pick<
    ConnectionOptions,
    "ca" | "cert" | "key" | "rejectUnauthorized" | "servername"
  >;
}

export interface Connection {
  readonly server: string;
  /** The context's namespace, or the pod's. */
  readonly namespace: string;
  readonly proxyUrl?: string;
  /** `refused` says that the server turned the last ones down, so none may come from a cache. */
  credentials(refused: boolean): Promise<Credentials>;
}

const SERVICE_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount";

async function bearer(tokenFile: string): Promise<Record<string, string>> {
  return { authorization: `Bearer ${(await readFile(tokenFile, "utf8")).trim()}` };
}

async function inCluster(host: string, port: string): Promise<Connection> {
  return {
    server: `https://${host.includes(":") ? `[${host}]` : host}:${port}`,
    namespace: (await readFile(join(SERVICE_ACCOUNT, "namespace"), "utf8")).trim(),
    credentials: async () => ({
      headers: await bearer(join(SERVICE_ACCOUNT, "token")),
      tls: { ca: await readFile(join(SERVICE_ACCOUNT, "ca.crt")) },
    }),
  };
}

/** The library runs `exec` plugins and auth providers, and keeps what they return until it expires. */
async function pluginOf({ server, cluster, user }: Selected): Promise<KubeConfig | undefined> {
  const { exec, "auth-provider": authProvider } = user.fields;
  if (!isObject(exec) && !isObject(authProvider)) return undefined;
  // Loaded only here, since it costs half a second and 70 MiB.
  const config = new (await import("@kubernetes/client-node")).KubeConfig();
  const command = String(valueAt(exec, ["command"]));
  config.loadFromClusterAndUser(
    {
      name: "cluster",
      server,
      skipTLSVerify: false,
      caData: (await cluster.pem("certificate-authority"))?.toString("base64"),
    },
    {
      name: "user",
      authProvider,
      exec: isObject(exec)
        ? { ...exec, command: command.includes("/") ? resolve(user.folder, command) : command }
        : undefined,
    },
  );
  return config;
}

async function credentialsOf(
  { cluster, user }: Selected,
  plugin: KubeConfig | undefined,
): Promise<Credentials> {
  const token = (await user.file("tokenFile"))?.toString().trim() ?? user.text("token");
  const basic =
    user.text("username") &&
    Buffer.from(`${user.text("username") ?? ""}:${user.text("password") ?? ""}`).toString("base64");
  const given: RequestOptions = {};
  await plugin?.applyToHTTPSOptions(given);
  const headers = Object.entries({
    authorization: token ? `Bearer ${token}` : basic && `Basic ${basic}`,
    "impersonate-user": user.text("as"),
    ...(given.headers as Record<string, string> | undefined),
  });
  return {
    headers: Object.fromEntries(
      headers.flatMap(([name, value]) => (value ? [[name.toLowerCase(), value]] : [])),
    ),
    tls: {
      ca: await cluster.pem("certificate-authority"),
      cert: given.cert ?? (await user.pem("client-certificate")),
      key: given.key ?? (await user.pem("client-key")),
      rejectUnauthorized: cluster.fields["insecure-skip-tls-verify"] !== true,
      servername: cluster.text("tls-server-name"),
    },
  };
}

async function fromKubeconfig(files: readonly string[], choice: Choice): Promise<Connection> {
  let selected = await readKubeconfig(files, choice);
  let plugin = await pluginOf(selected);
  const { server, namespace, cluster } = selected;
  return {
    server,
    namespace,
    proxyUrl: cluster.text("proxy-url"),
    async credentials(refused) {
      const fresh = refused ? await readKubeconfig(files, choice) : undefined;
      // If the file now points elsewhere, its credentials are not for this server.
      if (fresh?.server === server) [selected, plugin] = [fresh, await pluginOf(fresh)];
      return credentialsOf(selected, plugin);
    },
  };
}

/** The first of: the given file, `KUBECONFIG`, the pod's service account, `~/.kube/config`. */
export function connect(
  kubeconfig: string | undefined,
  env: NodeJS.ProcessEnv,
  choice: Choice = {},
): Promise<Connection> {
  if (kubeconfig !== undefined) return fromKubeconfig([kubeconfig], choice);
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443" } = env;
  if (!KUBECONFIG && host && choice.context === undefined) return inCluster(host, port);
  const candidates = KUBECONFIG
    ? KUBECONFIG.split(delimiter)
    : [join(homedir(), ".kube", "config")];
  const files = candidates.filter((file) => existsSync(file));
  if (files.length > 0) return fromKubeconfig(files, choice);
  const mend = "pass --kubeconfig FILE, or try Tenpu without a cluster with `tenpu local`";
  return Promise.reject(new Error(`there is no kubeconfig at ${candidates.join(", ")}; ${mend}`));
}
