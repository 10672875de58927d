/** Where the webhook's certificate and token come from: our own Secret, or files. */
import { randomBytes, X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { join } from "node:path";
import { sameJson } from "../api/json.ts";
import {
  type DataObject,
  keyOf,
  type KubeObject,
  type ObjectRef,
  type Resource,
  SECRETS,
} from "../api/kubernetes.ts";
import type { KubeClient } from "../kube/client.ts";
import type { Clock } from "../kube/clock.ts";
import { CERTIFICATE_DAYS, type KeyPair, selfSign } from "./certificate.ts";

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

const RENEW_BEFORE_MS = (CERTIFICATE_DAYS / 3) * 86_400_000;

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

function isGood(pem: string, hosts: readonly string[], nowMs: number): boolean {
  try {
    const certificate = new X509Certificate(pem);
    const covers = (host: string): unknown =>
      isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host);
    return hosts.every(covers) && Date.parse(certificate.validTo) - nowMs > RENEW_BEFORE_MS;
  } catch {
    return false;
  }
}

const decode = (secret: DataObject, key: string): string =>
  Buffer.from(secret.data?.[key] ?? "", "base64").toString();
const encode = (text: string): string => Buffer.from(text).toString("base64");

/**
 * Keeps a self-signed certificate in a Secret that the replicas share, and makes the API server
 * trust it. The bundle keeps the previous one, which other replicas serve until their next round.
 */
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
    let secret = await client.get(SECRETS, secretRef);
    if (!secret) throw new Error(`there is no Secret ${keyOf(secretRef)}; create it, empty`);
    const [hosts, previous] = [hostsOf(configuration), decode(secret, "tls.crt")];
    let { data } = secret;
    if (!isGood(previous, hosts, clock.nowMs())) {
      const { cert, key } = await selfSign(hosts, clock.nowMs());
      const pair = { "tls.crt": encode(cert), "tls.key": encode(key) };
      data = { ...data, ...pair, "ca.crt": encode(cert + previous) };
    }
    if (!data?.token) data = { ...data, token: encode(randomBytes(24).toString("hex")) };
    if (data !== secret.data) secret = await client.replace(SECRETS, { ...secret, data });
    const [caBundle, token] = [data["ca.crt"] ?? data["tls.crt"], decode(secret, "token")];
    const webhooks = configuration.webhooks?.map((webhook) => ({
      ...webhook,
      clientConfig: trusting(webhook.clientConfig, caBundle, token),
    }));
    if (!sameJson(webhooks, configuration.webhooks))
      await client.replace(WEBHOOK_CONFIGURATIONS, { ...configuration, webhooks });
    return { cert: decode(secret, "tls.crt"), key: decode(secret, "tls.key"), token };
  };
}
