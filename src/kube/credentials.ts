/** Chooses the cluster, the user and the namespace that kubectl would. */
import { existsSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Connection } from "./connection.ts";
import { KubeconfigCredentials } from "./kubeconfig-credentials.ts";
import { type Choice, NoCluster, readKubeconfig } from "./kubeconfig.ts";
import { isProxyUrl, PROXY_URL_FORM, proxyFromEnvironment } from "./proxy.ts";
import { serviceAccount } from "./service-account.ts";

export type { Connection, Credentials } from "./connection.ts";

function defaultFiles(env: NodeJS.ProcessEnv): string[] {
  const { KUBECONFIG, HOME, USERPROFILE } = env;
  const candidates = KUBECONFIG
    ? KUBECONFIG.split(delimiter)
    : [join(HOME || (USERPROFILE ?? ""), ".kube", "config")];
  const files = candidates.filter((file) => existsSync(file));
  if (files.length > 0) return files;
  const mend = "pass --kubeconfig FILE, or try Tenpu without a cluster with `tenpu local`";
  throw new NoCluster(`there is no kubeconfig at ${candidates.join(", ")}; ${mend}`);
}

async function fromKubeconfig(
  files: readonly string[],
  choice: Choice,
  env: NodeJS.ProcessEnv,
  defaultNamespace: string,
): Promise<Connection> {
  let selected = await readKubeconfig(files, choice);
  const { server, namespace = defaultNamespace, cluster } = selected;
  const url = new URL(server);
  const proxyUrl = cluster.text("proxy-url") ?? proxyFromEnvironment(url, env);
  if (proxyUrl !== undefined && !isProxyUrl(proxyUrl))
    throw cluster.error("proxy-url", PROXY_URL_FORM);
  let credentials = new KubeconfigCredentials(selected, env);
  return {
    server: url.origin + url.pathname.replace(/\/+$/, ""),
    namespace,
    context: selected.context || undefined,
    proxyUrl,
    async credentials(refused) {
      if (!refused) return credentials.load();
      // Somebody may have logged in again. A pipe cannot be read twice.
      const canReread = files.every((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
      const fresh = canReread ? await readKubeconfig(files, choice) : selected;
      // If the file now points elsewhere, its credentials are not for this server.
      if (fresh.server === server) selected = fresh;
      credentials = new KubeconfigCredentials(selected, env);
      return credentials.load();
    },
  };
}

/**
 * Reads the given file, or else those of `KUBECONFIG`, or else `~/.kube/config`. A pod's service
 * account serves only if that leads to no cluster.
 */
export async function connect(
  kubeconfig: string | undefined,
  env: NodeJS.ProcessEnv,
  choice: Choice = {},
): Promise<Connection> {
  const pod = await serviceAccount(env);
  let files: string[] = [];
  try {
    files = kubeconfig ? [kubeconfig] : defaultFiles(env);
    return await fromKubeconfig(files, choice, env, pod?.namespace ?? "default");
  } catch (error) {
    const isChoiceLost = files.length === 0 && Boolean(choice.context || choice.cluster);
    if (!pod || !(error instanceof NoCluster) || isChoiceLost) throw error;
    const proxyUrl = proxyFromEnvironment(new URL(pod.server), env);
    return { ...pod, namespace: error.namespace ?? pod.namespace, proxyUrl };
  }
}
