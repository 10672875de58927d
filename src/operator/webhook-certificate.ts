/** Where the webhook's certificate and token come from: our own Secret, or files. */
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { sameJson } from "../api/json.ts";
import { type KubeObject, type ObjectRef, type Resource } from "../api/kubernetes.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Clock } from "../kube/clock.ts";
import type { KeyPair } from "./certificate.ts";
import { sharedCertificate } from "./shared-certificate.ts";

/** Called again and again; resolves to the pair to serve now, and the token that the API server sends. */
export type CertificateSource = () => Promise<KeyPair & { readonly token?: string }>;

interface ClientConfig {
  url?: string;
  service?: Required<ObjectRef> & { path?: string };
  caBundle?: string;
}

interface WebhookConfiguration extends KubeObject {
  webhooks?: { clientConfig: ClientConfig }[];
}

const WEBHOOK_CONFIGURATIONS: Resource<WebhookConfiguration> = {
  apiVersion: "admissionregistration.k8s.io/v1",
  kind: "MutatingWebhookConfiguration",
  plural: "mutatingwebhookconfigurations",
};

/** An API server presents no credentials to a webhook unless it is set up to, but it does send the path. */
export function pathWith(token: string): string {
  return `/admit/${token}`;
}

function trusting(config: ClientConfig, caBundle: string | undefined, token: string): ClientConfig {
  const { url = "", service } = config;
  if (service) return { ...config, caBundle, service: { ...service, path: pathWith(token) } };
  return { ...config, caBundle, url: new URL(pathWith(token), url).href };
}

export function certificateFiles(directory: string): CertificateSource {
  return async () => ({
    cert: await readFile(join(directory, "tls.crt"), "utf8"),
    key: await readFile(join(directory, "tls.key"), "utf8"),
    token: (await readFile(join(directory, "token"), "utf8").catch(() => "")).trim(),
  });
}

function hostsOf({ webhooks = [] }: WebhookConfiguration): string[] {
  const hosts = webhooks.map(({ clientConfig: { url = "", service } }) =>
    service ? `${service.name}.${service.namespace}.svc` : new URL(url).hostname,
  );
  return [...new Set(hosts)];
}

/** Keeps a certificate of our own, and makes the API server trust it. */
export function ownCertificate(
  secretRef: Required<ObjectRef>,
  configurationName: string,
  client: KubeClient,
  clock: Clock,
): CertificateSource {
  return async () => {
    const configuration = await client.get(WEBHOOK_CONFIGURATIONS, { name: configurationName });
    if (!configuration)
      throw new Error(`there is no MutatingWebhookConfiguration ${configurationName}`);
    const hosts = hostsOf(configuration);
    const { caBundle, token, ...pair } = await sharedCertificate(
      client,
      secretRef,
      hosts,
      clock.nowMs(),
    );
    const webhooks = configuration.webhooks?.map((webhook) => ({
      ...webhook,
      clientConfig: trusting(webhook.clientConfig, caBundle, token),
    }));
    if (!sameJson(webhooks, configuration.webhooks))
      await client.replace(WEBHOOK_CONFIGURATIONS, { ...configuration, webhooks });
    return { ...pair, token };
  };
}
