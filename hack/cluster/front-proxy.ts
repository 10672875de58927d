/** The certificate with which the API server passes requests on to an aggregated API, as kubeadm sets it up. */
import { join } from "node:path";
import { run } from "./daemon.ts";

/** Writes `NAME.crt` and `NAME.key`. With no issuer, it is an authority. */
export async function issueCertificate(
  folder: string,
  name: string,
  issuer?: string,
): Promise<{ cert: string; key: string }> {
  const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const signed = [
    "-CA",
    `${issuer ?? ""}.crt`,
    "-CAkey",
    `${issuer ?? ""}.key`,
    "-addext",
    "basicConstraints=CA:FALSE",
  ];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc".split(" ");
  await run(
    [
      "openssl",
      ...request,
      "-subj",
      `/CN=${name}`,
      "-out",
      cert,
      "-keyout",
      key,
      ...(issuer ? signed : []),
    ],
    { cwd: folder },
  );
  return { cert, key };
}

export async function frontProxyFlags(folder: string): Promise<Record<string, string>> {
  const authority = await issueCertificate(folder, "front-proxy-ca");
  const client = await issueCertificate(folder, "front-proxy-client", "front-proxy-ca");
  return {
    "requestheader-client-ca-file": authority.cert,
    "requestheader-allowed-names": "front-proxy-client",
    "requestheader-username-headers": "X-Remote-User",
    "requestheader-group-headers": "X-Remote-Group",
    "requestheader-extra-headers-prefix": "X-Remote-Extra-",
    "proxy-client-cert-file": client.cert,
    "proxy-client-key-file": client.key,
  };
}
