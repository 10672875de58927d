/** A self-signed certificate, kept in a Secret so that all replicas serve the same. */
import { randomBytes, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { type DataObject, keyOf, type ObjectRef, SECRETS } from "../api/kubernetes.ts";
import type { KubeClient } from "../kube/client.ts";
import { CERTIFICATE_DAYS, type KeyPair, selfSign } from "./certificate.ts";

const RENEW_BEFORE_MS = (CERTIFICATE_DAYS / 3) * 86_400_000;

export interface SharedCertificate extends KeyPair {
  /** In Base64. It keeps the previous certificate, which other replicas serve until their next round. */
  readonly caBundle: string | undefined;
  /** A random secret that the replicas share too. */
  readonly token: string;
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

/** Makes or renews it if need be. */
export async function sharedCertificate(
  client: KubeClient,
  secretRef: Required<ObjectRef>,
  hosts: readonly string[],
  nowMs: number,
): Promise<SharedCertificate> {
  let secret = await client.get(SECRETS, secretRef);
  if (!secret) throw new Error(`there is no Secret ${keyOf(secretRef)}; create it, empty`);
  const previous = decode(secret, "tls.crt");
  let { data } = secret;
  if (!isGood(previous, hosts, nowMs)) {
    const { cert, key } = await selfSign(hosts, nowMs);
    const pair = { "tls.crt": encode(cert), "tls.key": encode(key) };
    data = { ...data, ...pair, "ca.crt": encode(cert + previous) };
  }
  if (!data?.token) data = { ...data, token: encode(randomBytes(24).toString("hex")) };
  if (data !== secret.data) secret = await client.replace(SECRETS, { ...secret, data });
  return {
    cert: decode(secret, "tls.crt"),
    key: decode(secret, "tls.key"),
    token: decode(secret, "token"),
    caBundle: data["ca.crt"] ?? data["tls.crt"],
  };
}
