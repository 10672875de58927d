/** The certificate authorities that a server is checked against. */
import { readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import tls from "node:tls";
import type { Entry } from "./kubeconfig-entry.ts";

/** Where Linux distributions and the BSDs keep their bundle. The first that exists counts. */
const BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/pki/tls/cacert.pem",
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
  "/etc/ssl/cert.pem",
];
const FOLDERS = ["/etc/ssl/certs", "/etc/pki/tls/certs"];

/** One by one, since OpenSSL gives up on the rest of a bundle at a certificate it cannot parse. */
export function certificatesIn(pem: string | Buffer): string[] {
  return pem.toString().match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
}

function orNone<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch {
    return [];
  }
}

const certificatesAt = (file: string): string[] => orNone(() => certificatesIn(readFileSync(file)));

/** The system's store as kubectl finds it, and what Node trusts anyway. */
export function systemAuthorities(env: NodeJS.ProcessEnv): string[] {
  const bundles = env.SSL_CERT_FILE ? [env.SSL_CERT_FILE] : BUNDLES;
  const folders = env.SSL_CERT_DIR ? env.SSL_CERT_DIR.split(delimiter) : FOLDERS;
  const files = folders.flatMap((folder) =>
    orNone(() => readdirSync(folder).map((name) => join(folder, name))),
  );
  // Node 22.15 and later can read the stores of macOS and Windows, which are not files.
  const { getCACertificates } = tls as { getCACertificates?: (type: "system") => string[] };
  const all = [
    ...(bundles.map(certificatesAt).find(({ length }) => length > 0) ?? []),
    ...files.flatMap(certificatesAt),
    ...(process.platform === "linux" ? [] : (getCACertificates?.("system") ?? [])),
    ...(env.NODE_EXTRA_CA_CERTS ? certificatesAt(env.NODE_EXTRA_CA_CERTS) : []),
    ...tls.rootCertificates,
  ];
  // Most are there three times, and parsing them is the cost.
  return [...new Map(all.map((pem) => [pem.replace(/\s/g, ""), pem])).values()];
}

/** Undefined if the field is unset or its file is empty, which leaves the system's store. */
export async function authoritiesOf(
  entry: Entry,
  field: string,
  resolved?: (path: string) => string,
): Promise<string[] | undefined> {
  const pem = await entry.pem(field, resolved);
  if (!pem?.length) return undefined;
  const certificates = certificatesIn(pem);
  if (certificates.length > 0) return certificates;
  throw entry.error(
    field,
    "holds no certificate; give it in PEM, from -----BEGIN CERTIFICATE-----",
  );
}
