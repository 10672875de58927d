/** Finds the API server and the means to be let in. */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { RequestOptions } from "node:https";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import type { ConnectionOptions } from "node:tls";
import type { KubeConfig } from "@kubernetes/client-node";
import { valueAt } from "../api/json.ts";
import { didYouMean, messageOf, quote } from "../api/text.ts";
import { parseYaml, YamlError } from "../api/yaml.ts";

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

/** The library ignores `tokenFile`, so it is looked up here. */
function tokenFilesIn(file: string, text: string): [string, string][] {
  const users = valueAt(parseYaml(text)[0]?.value, ["users"]);
  return (Array.isArray(users) ? users : []).flatMap((entry: unknown): [string, string][] => {
    const path = valueAt(entry, ["user", "tokenFile"]);
    return typeof path === "string"
      ? [[String(valueAt(entry, ["name"])), resolve(dirname(file), path)]]
      : [];
  });
}

async function load(
  files: readonly string[],
  context?: string,
): Promise<{ config: KubeConfig; tokenFile?: string }> {
  // Loaded only here: it costs half a second and 70 MiB, which a pod never pays.
  const library = await import("@kubernetes/client-node");
  const config = new library.KubeConfig();
  const tokenFiles = new Map<string, string>();
  // As in kubectl, the first file to define a name wins.
  for (const file of files) {
    const part = new library.KubeConfig();
    try {
      const named = tokenFilesIn(file, await readFile(file, "utf8"));
      for (const [user, path] of named.filter(([name]) => !config.getUser(name)))
        tokenFiles.set(user, path);
      part.loadFromFile(file);
    } catch (error) {
      // A parser's own message quotes the file, credentials and all.
      const cause =
        error instanceof YamlError
          ? `line ${error.line}: ${error.summary}`
          : messageOf(error).split("\n")[0];
      throw new Error(`cannot read the kubeconfig ${file}: ${cause ?? ""}`, { cause: error });
    }
    config.clusters.push(...part.clusters);
    config.users.push(...part.users);
    config.contexts.push(...part.contexts);
    config.currentContext ||= part.currentContext;
  }
  if (context !== undefined && !config.getContextObject(context)) {
    const hint = didYouMean(
      context,
      config.contexts.map(({ name }) => name),
      "; list them with kubectl config get-contexts",
    );
    throw new Error(`${files.join(", ")} has no context ${quote(context)}${hint}`);
  }
  config.currentContext = context ?? config.currentContext;
  return { config, tokenFile: tokenFiles.get(config.getCurrentUser()?.name ?? "") };
}

async function fromKubeconfig(files: readonly string[], wanted?: string): Promise<Connection> {
  let { config, tokenFile } = await load(files, wanted);
  const context = config.currentContext;
  const cluster = config.getCurrentCluster();
  if (!cluster) {
    throw new Error(
      `${files.join(", ")} has no current context; choose one with kubectl config use-context`,
    );
  }
  return {
    server: cluster.server,
    namespace: config.getContextObject(context)?.namespace ?? "default",
    proxyUrl: cluster.proxyUrl,
    async credentials(refused) {
      if (refused) {
        const fresh = await load(files, wanted);
        // If the file now points elsewhere, its credentials are not for this server.
        if (fresh.config.getCurrentCluster()?.server === cluster.server)
          ({ config, tokenFile } = fresh);
      }
      const options: RequestOptions = {};
      await config.applyToHTTPSOptions(options);
      const { ca, cert, key, rejectUnauthorized } = options;
      const given = Object.entries((options.headers ?? {}) as Record<string, string>);
      const headers = Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), value]));
      return {
        headers: tokenFile === undefined ? headers : { ...headers, ...(await bearer(tokenFile)) },
        tls: { ca, cert, key, rejectUnauthorized, servername: cluster.tlsServerName },
      };
    },
  };
}

/** The first of: the given file, `KUBECONFIG`, the pod's service account, `~/.kube/config`. */
export function connect(
  kubeconfig: string | undefined,
  env: NodeJS.ProcessEnv,
  context?: string,
): Promise<Connection> {
  if (kubeconfig !== undefined) return fromKubeconfig([kubeconfig], context);
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443" } = env;
  if (!KUBECONFIG && host && context === undefined) return inCluster(host, port);
  const candidates = KUBECONFIG
    ? KUBECONFIG.split(delimiter)
    : [join(homedir(), ".kube", "config")];
  const files = candidates.filter((file) => existsSync(file));
  if (files.length > 0) return fromKubeconfig(files, context);
  const mend = "pass --kubeconfig FILE, or try Tenpu without a cluster with `tenpu local`";
  return Promise.reject(new Error(`there is no kubeconfig at ${candidates.join(", ")}; ${mend}`));
}
