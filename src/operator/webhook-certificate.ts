/** Where the webhook's certificate comes from: our own Secret, or files that something else renews. */
import { X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { join } from "node:path";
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

/** Called again and again; resolves to the pair to serve now. */
export type CertificateSource = () => Promise<KeyPair>;

interface WebhookConfiguration extends KubeObject {
  webhooks?: { clientConfig: { url?: string; service?: Required<ObjectRef>; caBundle?: string } }[];
}

const WEBHOOK_CONFIGURATIONS: Resource<WebhookConfiguration> = {
  apiVersion: "admissionregistration.k8s.io/v1",
  kind: "MutatingWebhookConfiguration",
  plural: "mutatingwebhookconfigurations",
};

const RENEW_BEFORE_MS = (CERTIFICATE_DAYS / 3) * 86_400_000;

export function certificateFiles(directory: string): CertificateSource {
  return async () => ({
    cert: await readFile(join(directory, "tls.crt"), "utf8"),
    key: await readFile(join(directory, "tls.key"), "utf8"),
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
    if (!isGood(previous, hosts, clock.nowMs())) {
      const { cert, key } = await selfSign(hosts, clock.nowMs());
      const data = {
        "tls.crt": encode(cert),
        "tls.key": encode(key),
        "ca.crt": encode(cert + previous),
      };
      secret = await client.replace(SECRETS, { ...secret, data });
    }
    const caBundle = secret.data?.["ca.crt"] ?? secret.data?.["tls.crt"];
    if (configuration.webhooks?.some(({ clientConfig }) => clientConfig.caBundle !== caBundle)) {
      for (const { clientConfig } of configuration.webhooks) clientConfig.caBundle = caBundle;
      await client.replace(WEBHOOK_CONFIGURATIONS, configuration);
    }
    return { cert: decode(secret, "tls.crt"), key: decode(secret, "tls.key") };
  };
}
